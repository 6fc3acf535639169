import atexit
import os
import shutil
import tempfile

from hypothesis import settings

# A developer's own server and warehouse must never receive a test's run.
for name in ("PREFECT_API_URL", "PREFECT_PROFILE", "VALUARY_WAREHOUSE"):
    os.environ.pop(name, None)
os.environ["PREFECT_HOME"] = tempfile.mkdtemp()
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)

settings.register_profile("valuary", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("valuary")
