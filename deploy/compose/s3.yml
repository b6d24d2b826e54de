# Adds an S3 server, SeaweedFS, and makes it the cluster's object store. From the root:
#
#   docker compose -f docker-compose.yml -f deploy/compose/s3.yml up
#
# Its keys are no secret, and it publishes no port.

x-keys: &keys
  AWS_ACCESS_KEY_ID: millrace
  AWS_SECRET_ACCESS_KEY: millrace-secret

x-store-settings: &store-settings
  <<: *keys
  MILLRACE_REMOTE_STORAGE_URL: s3://millrace/cluster
  MILLRACE_REMOTE_STORAGE_S3_ENDPOINT: http://s3:8333
  MILLRACE_REMOTE_STORAGE_S3_REGION: us-east-1

x-broker: &broker
  environment: *store-settings
  depends_on:
    s3: { condition: service_healthy }

services:
  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command:
      [
        server,
        -s3,
        -dir=/data,
        -ip=127.0.0.1,
        -s3.ip.bind=0.0.0.0,
        -volume.max=0,
        -master.volumeSizeLimitMB=1024,
        -master.telemetry=false,
      ]
    environment: *keys
    volumes: ["s3:/data"]
    # The check also creates the bucket.
    healthcheck:
      test:
        - CMD-SHELL
        - >-
          wget -q -O /dev/null http://127.0.0.1:8333/healthz &&
          { wget -q -O /dev/null http://127.0.0.1:8888/buckets/millrace/ ||
          { echo s3.bucket.create -name millrace | weed shell -master=127.0.0.1:9333; false; }; }
      interval: 2s
      timeout: 10s
      retries: 5
      start_period: 2m
    logging:
      driver: json-file
      options: { max-size: 10m, max-file: "3" }

  broker-1: *broker
  broker-2: *broker
  broker-3: *broker

  # For the millrace command, which is run in this container.
  gateway:
    environment: *store-settings

volumes:
  s3:
