# One campaign as an indexed job on GPUs that may be taken away. It is untried on a cluster.
#
#   kubectl create configmap mfss-campaign --from-file=campaign.toml=examples/paper.toml
#   kubectl apply -f examples/kubernetes.yaml
#
# It needs the image of docker/Dockerfile in your registry, and a ReadWriteMany claim called mfss-store.
apiVersion: batch/v1
kind: Job
metadata:
  name: mfss
spec:
  completionMode: Indexed
  completions: 16 # the same number as in --shard
  parallelism: 16
  backoffLimit: 20
  podFailurePolicy:
    rules:
      - action: Ignore # stopped early: a new pod resumes
        onExitCodes: { operator: In, values: [3] }
      - action: Ignore # the node was taken away
        onPodConditions: [{ type: DisruptionTarget }]
      - action: FailJob # bad input, or no stable fit: trying again would not help
        onExitCodes: { operator: In, values: [2, 4] }
  template:
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 30
      securityContext: { runAsUser: 1000, fsGroup: 1000 }
      containers:
        - name: mfss
          image: registry.example.com/mfss
          args: [run, /campaign/campaign.toml, --out, /data/store, --shard, "$(SHARD)/16", --device, cuda]
          env:
            - name: SHARD
              valueFrom:
                fieldRef: { fieldPath: "metadata.annotations['batch.kubernetes.io/job-completion-index']" }
          resources:
            limits: { nvidia.com/gpu: 1, cpu: "4", memory: 32Gi }
          volumeMounts:
            - { name: campaign, mountPath: /campaign }
            - { name: store, mountPath: /data }
      volumes:
        - { name: campaign, configMap: { name: mfss-campaign } }
        - { name: store, persistentVolumeClaim: { claimName: mfss-store } }
