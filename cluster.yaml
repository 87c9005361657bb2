# A pathpack cluster on your own machines. Edit the four marked lines, then, from this folder:
#
#   ray up -y cluster.yaml
#   ray submit cluster.yaml scripts/solve.py -- GRAPH --roots FILE --output paths.json
#
# Every host needs ssh, rsync, and the same python3 (3.11 or later) with venv. docs/cluster.md has the rest.
cluster_name: pathpack

provider:
  type: local
  head_ip: HEAD_ADDRESS  # edit
  worker_ips: [WORKER_ADDRESS]  # edit

auth:
  ssh_user: SSH_USER  # edit
  ssh_private_key: ~/.ssh/id_ed25519  # edit; ray up copies this key to the head, so use one made for the cluster

auth_mode: token

file_mounts:
  ~/pathpack/src/pathpack_dist: pathpack_dist
  ~/pathpack/src/partitioning: partitioning
  ~/pathpack/src/pyproject.toml: pyproject.toml
  ~/pathpack/src/setup.py: setup.py
  ~/pathpack/src/README.md: README.md
  ~/pathpack/src/LICENSE: LICENSE
rsync_exclude: ["**/__pycache__"]

setup_commands:
  - test -x ~/pathpack/venv/bin/pip || python3 -m venv ~/pathpack/venv
  - rm -rf ~/pathpack/src/build && ~/pathpack/venv/bin/pip install --quiet "$HOME/pathpack/src[cluster]"
  - grep -qs pathpack/venv ~/.bashrc || echo 'export PATH="$HOME/pathpack/venv/bin:$PATH"' >> ~/.bashrc

# With the second autoscaler, workers of the local provider never join.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_enable_autoscaler_v2=0 RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
    ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - RAY_USAGE_STATS_ENABLED=0 ray start --address="$RAY_HEAD_IP:6379" --disable-usage-stats
