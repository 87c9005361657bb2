import pytest


@pytest.fixture(autouse=True)
def on_the_shards(as_if_large):
    """What is tested here never sees an input that counts as small."""
