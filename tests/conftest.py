import gc
import os
import signal

import pytest

# Tests that import onnxruntime themselves must not switch its telemetry on.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
# A shell starts a background job with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# As in the `fusion` command: runs make many objects and few cycles.
gc.set_threshold(50_000)


def pytest_collection_finish():
    """What the tests imported stays, so the collector need not search it again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every tool, so a skip there means that something went untested."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report
