# A study as a KubeRay RayJob: kubectl apply -f jobs/kuberay.yaml
# Checked against KubeRay's RayJob guide and its ray.io/v1 reference; NOT RUN: nkoray's tests have no Kubernetes.
#
# You provide: an image with nkoray and your project in /project, a PersistentVolumeClaim named
# nkoray-results, and an MLflow server. For a grid, change `run` to `bench`.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: nkoray-study
spec:
  # Asking for more workers than fit is what makes the autoscaler add pods.
  entrypoint: nkoray run /project/study.yaml --out /results/study --workers 64
  runtimeEnvYAML: |
    env_vars:
      MLFLOW_TRACKING_URI: http://mlflow.mlflow.svc.cluster.local:5000
  backoffLimit: 3  # Each retry gets a new cluster, and resumes from the journal.
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: 2.61.0
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # The head runs the coordinator, and no replica.
      template:
        spec:
          securityContext: {fsGroup: 100}  # Ray's images do not run as root, and a new volume belongs to it.
          containers:
            - name: ray-head
              image: registry.example.org/my-project:1
              resources:
                requests: {cpu: "2", memory: 8Gi}
                limits: {cpu: "2", memory: 8Gi}
              volumeMounts:
                - {name: results, mountPath: /results}
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: nkoray-results}
    workerGroupSpecs:
      - groupName: replicas
        replicas: 1
        minReplicas: 1
        maxReplicas: 8
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: registry.example.org/my-project:1
                resources:
                  requests: {cpu: "8", memory: 16Gi}
                  limits: {cpu: "8", memory: 16Gi}
