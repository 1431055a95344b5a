# A KubeRay job: a path tree on a split graph, with four workers. Replace the image, in all three
# places, with one built from the Dockerfile, and the entrypoint with your own commands.
# The pods are deleted when the job ends. This claim stays, with the split graph and the answer.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: distauction-data
spec:
  # Only the head mounts it, and sends each worker its parts.
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: distauction
spec:
  entrypoint: >-
    bash -c 'distauction generate city --nodes 1000000 --out /data/city.gr
    && distauction split /data/city.gr --parts 4 --out /data/city
    && distauction tree /data/city --to 1 --address auto --workers 4 --out /data/tree.parquet'
  shutdownAfterJobFinishes: true
  # KubeRay's own submitter takes the head's image, but neither its pull policy nor its pull secrets.
  submitterPodTemplate:
    spec:
      restartPolicy: Never
      containers:
        - name: submitter
          image: distauction:latest
          imagePullPolicy: IfNotPresent
          resources:
            limits: {cpu: 500m, memory: 1Gi}
  rayClusterSpec:
    rayVersion: "2.61.0"
    # KubeRay makes a secret with a random token and hands it to every container.
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        # The head runs the coordinator and the price server, and takes no workers.
        num-cpus: "0"
      template:
        spec:
          # A new volume belongs to root. This lets the image's user write to it.
          securityContext: {fsGroup: 1000}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: distauction-data}
          containers:
            - name: head
              image: distauction:latest
              imagePullPolicy: IfNotPresent
              resources:
                limits: {cpu: "2", memory: 6Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
    workerGroupSpecs:
      - groupName: workers
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: distauction:latest
                imagePullPolicy: IfNotPresent
                resources:
                  limits: {cpu: "2", memory: 4Gi}
