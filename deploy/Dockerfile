# One image for all four services and the command. From the root: docker build -f deploy/Dockerfile -t millrace .
FROM node:24-bookworm-slim AS lockfile
WORKDIR /src
COPY package.json ./
RUN npm install --global "$(node --print 'require("./package.json").packageManager')"
COPY pnpm-lock.yaml pnpm-workspace.yaml ./
COPY patches patches

# The few libraries that cannot be bundled, because they hold native code.
FROM lockfile AS libraries
RUN pnpm install --prod --frozen-lockfile --ignore-scripts

FROM lockfile AS build
RUN pnpm fetch --ignore-scripts
COPY . .
ENV CI=true TURBO_TELEMETRY_DISABLED=1
RUN pnpm install --offline --frozen-lockfile --ignore-scripts && pnpm run build

FROM node:24-bookworm-slim
# ISA-L only makes CRC32C faster, so a build that cannot reach Debian's packages goes on without it.
RUN (apt-get update && apt-get install --yes --no-install-recommends libisal2) \
 || echo "Warning: libisal2 was not installed, so brokers will use more CPU." >&2; \
    rm -rf /var/lib/apt/lists/*
COPY --from=libraries /src/node_modules /opt/millrace/node_modules
COPY package.json LICENSE deploy/is-ready.sh /opt/millrace/
COPY bin /opt/millrace/bin
COPY proto /opt/millrace/proto
COPY --from=build /src/dist /opt/millrace/dist
# A checkout made under a strict umask must still be readable by the user below.
RUN chmod -R a+rX /opt/millrace/bin /opt/millrace/proto /opt/millrace/package.json /opt/millrace/is-ready.sh \
 && chmod a+x /opt/millrace/bin/millrace.js \
 && ln -s /opt/millrace/bin/millrace.js /usr/local/bin/millrace \
 && install --directory --owner 1000 --group 1000 /var/lib/millrace

# In a container, loopback is out of reach, so the services listen on every address, IPv4 and IPv6.
ENV NODE_OPTIONS=--max-semi-space-size=8 \
    MALLOC_ARENA_MAX=2 \
    MILLRACE_LOG_DIRS=/var/lib/millrace/data \
    MILLRACE_LISTENERS=PLAINTEXT://:9092 \
    MILLRACE_RPC_HOST=:: \
    MILLRACE_RPC_PORT=9090 \
    MILLRACE_GATEWAY_HOST=:: \
    MILLRACE_HEALTH_HOST=:: \
    MILLRACE_HEALTH_PORT=9404

# A number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /var/lib/millrace
EXPOSE 8082 9090 9092 9404 50051
ENTRYPOINT ["millrace"]
CMD ["--help"]
