# Redis, the control plane, two data planes and the webhook relay. docs/production.md says how to fill secrets/.
x-settings: &settings
  STRIPE_PROXY_STRIPEKEY_FILE: /run/secrets/stripe_key
  STRIPE_PROXY_SECRET_FILE: /run/secrets/proxy_secret
  STRIPE_PROXY_REDIS_FILE: /run/secrets/redis_url

x-service: &service
  build: .
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than --shutdown-delay and --drain-timeout together.
  stop_grace_period: 30s
  environment: *settings
  secrets: [stripe_key, proxy_secret, redis_url]
  depends_on:
    redis: { condition: service_healthy }
  healthcheck: &healthcheck
    test: [CMD, node, -e, "fetch('http://127.0.0.1:9090/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
    interval: 5s
    timeout: 3s
    start_period: 15s

services:
  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    user: redis
    # The password goes in on stdin, so that no process list shows it.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        port 6379
        appendonly yes
        maxmemory-policy noeviction
        requirepass $$(cat /run/secrets/redis_password)
        END
    secrets: [redis_password]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD, sh, -c, "REDISCLI_AUTH=$$(cat /run/secrets/redis_password) redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 3s

  control-plane:
    <<: *service
    # Open within the containers' network, and on the host to loopback only.
    command: [control-plane, --control-listen, ":9091"]
    ports: ["127.0.0.1:9091:9091"]
    healthcheck:
      <<: *healthcheck
      test: [CMD, node, -e, "fetch('http://127.0.0.1:9091/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]

  data-plane-1:
    <<: *service
    command: [data-plane, --listen, ":9090"]
    ports: ["9090:9090"]

  data-plane-2:
    <<: *service
    command: [data-plane, --listen, ":9090"]
    ports: ["9092:9090"]

  webhook-relay:
    <<: *service
    command: [webhook-relay, --listen, ":9090"]
    ports: ["9093:9090"]

volumes:
  redis:

secrets:
  stripe_key: { file: secrets/stripe_key }
  proxy_secret: { file: secrets/proxy_secret }
  redis_password: { file: secrets/redis_password }
  redis_url: { file: secrets/redis_url }
