# Every worker must see the same archive and inbox.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: esg-files
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: esg-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: esg-worker}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: esg-worker
spec:
  # The second is a standby. Either may send the daily tick and start the archiving.
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: esg-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: esg-worker}
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise add ESG_* variables for each service whose name starts so.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: esg-signals
          args: [up, --concurrency, "2"]
          envFrom:
            - configMapRef: {name: esg}
          env:
            - name: PASSWORD
              valueFrom:
                secretKeyRef: {name: esg-passwords, key: ESG_WORKER_PASSWORD}
            - {name: ESG_REDIS_URL, value: "redis://worker:$(PASSWORD)@esg-redis:6379/0"}
            - {name: ESG_ARCHIVE_DIR, value: /var/lib/esg/archive}
            - {name: ESG_INBOX, value: /var/lib/esg/inbox}
          # The login works and the stored format is readable. A backlog must not block a rollout.
          readinessProbe:
            exec:
              command: [esg, status]
            periodSeconds: 30
            timeoutSeconds: 20
          # Far above the alert's limit: a restart cures a stuck worker, not a long backlog.
          livenessProbe:
            exec:
              command: [esg, health, --backlog-only, --max-age, "900"]
            periodSeconds: 60
            timeoutSeconds: 30
            failureThreshold: 5
          resources:
            requests: {cpu: "1", memory: 768Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: files, mountPath: /var/lib/esg/archive, subPath: archive}
            - {name: files, mountPath: /var/lib/esg/inbox, subPath: inbox}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: files
          persistentVolumeClaim: {claimName: esg-files}
        - name: tmp
          emptyDir: {}
