# A Ray cluster on your own Linux machines. Put in their names, your SSH user and key, then, from this folder:
#   ray up cluster.yaml
# docs/cluster.md says how to run on it.
cluster_name: islands
auth_mode: token

provider:
  type: local
  head_ip: head.example
  worker_ips: [worker-1.example, worker-2.example]

auth:
  ssh_user: YOUR_USER
  # Without a passphrase. It is copied to the head, which sets up the workers with it.
  ssh_private_key: ~/.ssh/islands

file_mounts:
  ~/islands-source: .
rsync_exclude: ["**/.git", "**/.venv"]
rsync_filter: [.gitignore]

# Ray needs the same Python, down to the patch, and the same Ray on every machine, so both are pinned.
setup_commands:
  - test -x ~/islands-tools/bin/uv || (python3 -m venv ~/islands-tools && ~/islands-tools/bin/pip install uv)
  - test -d ~/islands-env || ~/islands-tools/bin/uv venv --python 3.11.9 ~/islands-env
  - ~/islands-tools/bin/uv pip install --python ~/islands-env --reinstall-package islands ~/islands-source "ray[default]==2.61.0"
  # The launcher's own commands, and jobs, look for ray and islands on the PATH.
  - grep -q islands-env ~/.bashrc || echo 'export PATH=~/islands-env/bin:$PATH' >> ~/.bashrc

# The dashboard, which can start jobs, listens on loopback only: reach it with `ray dashboard cluster.yaml`.
# Even with usage statistics off, a head sends one report, so that goes to loopback too.
# Autoscaler v2 would set up one of these machines too few, and never replace a lost one.
# A stopped job gets more than Ray's 3 s, to write its best formula.
head_start_ray_commands:
  - ~/islands-env/bin/ray stop
  - >-
    ulimit -n 65536;
    PATH=~/islands-env/bin:$PATH RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ RAY_enable_autoscaler_v2=0
    RAY_JOB_STOP_WAIT_TIME_S=30
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/islands-env/bin/ray stop
  - ulimit -n 65536; PATH=~/islands-env/bin:$PATH ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
