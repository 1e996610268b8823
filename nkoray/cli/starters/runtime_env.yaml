# What a Ray job takes with it. From this folder:
#
#   ray job submit --address http://127.0.0.1:8265 --runtime-env runtime_env.yaml -- \
#       nkoray run study.yaml --out /shared/my-study
#
# Ray deletes its copy of this folder when the job ends. Without an absolute --out, results go to ~/nkoray/runs
# on the head node.
working_dir: .
# What .gitignore names is left out too. The rest may have 512 MiB at most.
excludes: [.git, .venv, runs, mlruns, mlartifacts, __pycache__, "*.db", "slurm-*.out"]
env_vars:
  PYTHONUNBUFFERED: "1"
  # MLFLOW_TRACKING_URI: http://mlflow.example.org:5000

# As it stands, this expects nkoray and what your simulator imports on every node. If the nodes have only Ray,
# put nkoray's wheel in this folder (`pip wheel --no-deps PATH/TO/NKORAY`), and list it with your own packages:
# pip: ["${RAY_RUNTIME_ENV_CREATE_WORKING_DIR}/nkoray-VERSION-py3-none-any.whl", simpy]
