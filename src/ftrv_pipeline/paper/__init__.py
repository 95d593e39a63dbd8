"""The paper's experiments: their settings and printed results, and our tables and figure beside them."""
