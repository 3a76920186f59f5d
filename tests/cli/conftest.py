from tests.inference.conftest import embedding_run, walk_run  # noqa: F401
