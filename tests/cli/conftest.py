from tests.inference.conftest import embedding_run, walk_run  # noqa: F401
from tests.inference.towns import towns_run  # noqa: F401
