import pytest

from ftrv_pipeline.reports.page.write import write_report


@pytest.fixture
def visit(open_page, tmp_path):
    """Write a strategy's page, and open it in the browser."""

    def open_report(strategy, objective=None, **options):
        write_report(strategy, objective, tmp_path / "report.html", **options)
        return open_page(tmp_path / "report.html")

    return open_report
