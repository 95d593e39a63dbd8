"""`python -m ftrv_pipeline [-m] KEY=VALUE ...` runs a job or a sweep."""

import sys

from ftrv_pipeline.pipeline.main import main

if __name__ == "__main__":
    sys.exit(main())
