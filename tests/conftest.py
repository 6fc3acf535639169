import atexit
import gc
import os
import shutil
import tempfile

import pytest
from hypothesis import settings

# A developer's own server and warehouse must never receive a test's run.
for name in ("PREFECT_API_URL", "PREFECT_PROFILE", "VALUARY_WAREHOUSE"):
    os.environ.pop(name, None)
os.environ["PREFECT_HOME"] = tempfile.mkdtemp()
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)

if "PYTEST_XDIST_WORKER" in os.environ:  # every core has a worker already
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)

settings.register_profile("valuary", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("valuary")


@pytest.fixture
def ready_warehouse(tmp_path):
    """Saves time in a test that stores runs, and is not about making the warehouse."""
    from support.warehouses import empty_warehouse  # only now that the environment is set

    return empty_warehouse(tmp_path)


@pytest.fixture(scope="module", autouse=True)
def new_warehouses_are_copied(request):
    """To make the views of a new warehouse takes longer than most runs, so only the tests of the warehouse do it."""
    from support.warehouses import contents
    from valuary.warehouse import publication

    def publish(stage, warehouse, *arguments, **options):
        if not warehouse.exists():
            warehouse.write_bytes(empty)
        return original(stage, warehouse, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name != "warehouse":
            empty, original = contents(), publication.publish
            patch.setattr(publication, "publish", publish)
        yield


def pytest_collection_modifyitems(items):
    """The files that wait on servers and other programs go first, so that no worker is left alone with one."""
    slow = ("test_serving", "test_manual", "test_live", "test_cluster", "test_kills", "test_acceptance")
    items.sort(key=lambda item: item.path.stem not in slow)
