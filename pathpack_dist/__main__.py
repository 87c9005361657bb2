"""`python -m pathpack_dist` is the `pathpack` command."""

from pathpack_dist.cli import run

if __name__ == "__main__":
    run()
