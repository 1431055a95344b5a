# Ray on machines that you reach by SSH. Fill in the addresses, the user and the key. Then, from the
# project's root:
#   ray up cluster/machines.yaml
#   ray rsync-up cluster/machines.yaml roads.gr roads.gr
#   ray attach cluster/machines.yaml
#   distauction split roads.gr --parts 24 --out roads
#   distauction tree roads --to 1 --address auto --out tree.parquet
cluster_name: distauction
# `ray up` copies your token to every machine, and makes one first if you have none.
auth_mode: token

provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [WORKER_ADDRESS_1, WORKER_ADDRESS_2]
auth:
  ssh_user: SSH_USER
  # The head starts the workers with a copy of this key. Make one for the purpose, with no passphrase.
  ssh_private_key: SSH_KEY_FILE
min_workers: 2
max_workers: 2

file_mounts:
  "~/distauction": "."
rsync_filter: [".gitignore"]
rsync_exclude: [".git"]

setup_commands:
  - python3 -m venv ~/distauction-venv
  - ~/distauction-venv/bin/pip install ~/distauction "ray[default]==2.61.0"
  - ~/distauction-venv/bin/distauction compile
  # The launcher calls `ray` by name, in an interactive login shell.
  - grep -q distauction-venv ~/.bashrc || echo 'export PATH=~/distauction-venv/bin:$PATH' >> ~/.bashrc

# Each `ray up` runs these again. Ray's defaults make room by killing every Ray process on the
# machine; `restart` ends only the node that it started.
head_start_ray_commands:
  - >-
    ~/distauction/cluster/restart ray start --block --head --port=6379 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ~/distauction/cluster/restart ray start --block --address=$RAY_HEAD_IP:6379
