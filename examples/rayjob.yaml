# UNTESTED: pathpack as a KubeRay RayJob. It has not been run on Kubernetes. Edit the marked lines, then:
#
#   kubectl apply -f rayjob.yaml
#
# The image needs pathpack. From the project's folder, on a Ray image with Python 3.11 or later. Such an image
# runs as the user ray, and pip writes in the folder that it builds:
#
#   COPY --chown=ray:users . /opt/pathpack
#   RUN pip install /opt/pathpack
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: pathpack
spec:
  # The workers start at zero. --hosts asks the autoscaler for them, and each then reads its own parts.
  entrypoint: >-
    python /opt/pathpack/scripts/solve.py s3://BUCKET/graph --roots s3://BUCKET/graph.roots --gap 0.01
    --hosts 4 --wait 900 --checkpoint s3://BUCKET/saved --output s3://BUCKET/paths.parquet
  shutdownAfterJobFinishes: true
  backoffLimit: 2  # a job that is started again resumes from the checkpoint
  rayClusterSpec:
    enableInTreeAutoscaling: true
    autoscalerOptions:
      idleTimeoutSeconds: 1000  # longer than --wait, or the first pods are ended as idle while the last are coming
    headGroupSpec:
      rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}  # with no CPUs to offer, it gets no shard
      template:
        spec:
          containers:
            - name: head
              image: IMAGE  # edit, as well as BUCKET above
              resources:
                limits: {cpu: "2", memory: 16Gi}
    workerGroupSpecs:
      - groupName: shards
        replicas: 0
        minReplicas: 0
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: IMAGE  # edit
                resources:
                  limits: {cpu: "8", memory: 32Gi}
