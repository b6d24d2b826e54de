# A whole cluster with no authentication, for one machine: docker compose up
#
#   Kafka clients   localhost:9092-9094, or broker-1:9092 and so on from a container on this network
#   Gateway         http://localhost:8082 and gRPC on localhost:50051
#
# For tiered storage and backups, deploy/compose/s3.yml adds an S3 server.

x-service: &service
  image: millrace:local
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than shutdown.timeout.ms, so that a service is never killed while it hands over.
  stop_grace_period: 40s
  healthcheck:
    test: [CMD, bash, /opt/millrace/is-ready.sh]
    interval: 2s
    timeout: 5s
    retries: 5
    # A restarted broker is healthy once it is back in sync, which can take a while.
    start_period: 10m
  logging: &logging
    driver: json-file
    options: { max-size: 10m, max-file: "3" }

x-settings: &settings
  MILLRACE_ZOOKEEPER_CONNECT: zookeeper:2181
  # The engine ignores the start order when the machine boots.
  MILLRACE_ZOOKEEPER_CONNECTION_TIMEOUT_MS: "60000"

x-light-settings: &light-settings
  <<: *settings
  NODE_OPTIONS: --max-semi-space-size=2

x-broker-settings: &broker-settings
  <<: *settings
  MILLRACE_LISTENERS: CONTAINERS://:9092,HOST://:19092
  MILLRACE_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT
  # Otherwise a topic made before every broker has first joined would have fewer replicas.
  MILLRACE_DEFAULT_REPLICATION_FACTOR: "3"

x-broker: &broker
  <<: *service
  command: [broker]
  depends_on:
    controller-1: { condition: service_healthy }
    controller-2: { condition: service_healthy }

x-coordinator: &coordinator
  <<: *service
  command: [coordinator]
  depends_on:
    broker-1: { condition: service_healthy }
    broker-2: { condition: service_healthy }
    broker-3: { condition: service_healthy }

services:
  zookeeper:
    image: zookeeper:3.9
    restart: unless-stopped
    environment:
      JVMFLAGS: -Xmx1g -Xms16m -XX:+UseSerialGC -XX:TieredStopAtLevel=1
    volumes:
      - ./deploy/compose/zoo.cfg:/conf/zoo.cfg:ro
      - zookeeper-data:/data
      - zookeeper-log:/datalog
    healthcheck:
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/2181 && echo srvr >&3 && grep Mode: <&3"]
      interval: 2s
      timeout: 5s
      retries: 5
      start_period: 2m
    logging: *logging

  # The image is built once, here. The others start after this one, and so find it.
  controller-1:
    <<: *service
    build: { context: ., dockerfile: deploy/Dockerfile }
    command: [controller]
    environment:
      <<: *light-settings
      MILLRACE_BROKER_ID: "1"
      MILLRACE_RPC_ADVERTISED_HOST: controller-1
    depends_on:
      zookeeper: { condition: service_healthy }

  controller-2:
    <<: *service
    command: [controller]
    environment:
      <<: *light-settings
      MILLRACE_BROKER_ID: "2"
      MILLRACE_RPC_ADVERTISED_HOST: controller-2
    depends_on:
      controller-1: { condition: service_started }

  broker-1:
    <<: *broker
    environment:
      <<: *broker-settings
      MILLRACE_BROKER_ID: "1"
      MILLRACE_RPC_ADVERTISED_HOST: broker-1
      MILLRACE_ADVERTISED_LISTENERS: CONTAINERS://broker-1:9092,HOST://127.0.0.1:9092
    ports: ["127.0.0.1:9092:19092"]
    volumes: ["broker-1:/var/lib/millrace"]

  broker-2:
    <<: *broker
    environment:
      <<: *broker-settings
      MILLRACE_BROKER_ID: "2"
      MILLRACE_RPC_ADVERTISED_HOST: broker-2
      MILLRACE_ADVERTISED_LISTENERS: CONTAINERS://broker-2:9092,HOST://127.0.0.1:9093
    ports: ["127.0.0.1:9093:19092"]
    volumes: ["broker-2:/var/lib/millrace"]

  broker-3:
    <<: *broker
    environment:
      <<: *broker-settings
      MILLRACE_BROKER_ID: "3"
      MILLRACE_RPC_ADVERTISED_HOST: broker-3
      MILLRACE_ADVERTISED_LISTENERS: CONTAINERS://broker-3:9092,HOST://127.0.0.1:9094
    ports: ["127.0.0.1:9094:19092"]
    volumes: ["broker-3:/var/lib/millrace"]

  coordinator-1:
    <<: *coordinator
    environment:
      <<: *light-settings
      MILLRACE_BROKER_ID: "1"
      MILLRACE_RPC_ADVERTISED_HOST: coordinator-1

  coordinator-2:
    <<: *coordinator
    environment:
      <<: *light-settings
      MILLRACE_BROKER_ID: "2"
      MILLRACE_RPC_ADVERTISED_HOST: coordinator-2

  gateway:
    <<: *service
    command: [gateway]
    environment:
      <<: *settings
      MILLRACE_RPC_ADVERTISED_HOST: gateway
      MILLRACE_GATEWAY_ADVERTISED_HOST: 127.0.0.1
      MILLRACE_GATEWAY_ALLOWED_HOSTS: gateway
    ports: ["127.0.0.1:8082:8082", "127.0.0.1:50051:50051"]
    depends_on:
      coordinator-1: { condition: service_healthy }
      coordinator-2: { condition: service_healthy }

volumes:
  zookeeper-data:
  zookeeper-log:
  broker-1:
  broker-2:
  broker-3:
