# The monitor with a PostgreSQL store; see docs/operations.md.
# It reads monitor.toml and .env from this folder.

name: reliability-monitor

services:
  monitor:
    build:
      context: ..
      dockerfile: deploy/Containerfile
    restart: unless-stopped
    init: true
    stop_grace_period: 40s
    depends_on:
      store:
        condition: service_healthy
    env_file: .env
    ports:
      - "127.0.0.1:8470:8470"
    volumes:
      - ./monitor.toml:/etc/reliability-monitor/monitor.toml:ro
      - state:/var/lib/reliability-monitor
      - cache:/var/cache/reliability-monitor
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8470/healthz", timeout=20)
      interval: 1m

  store:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: monitor
      POSTGRES_PASSWORD: ${STORE_PASSWORD:?set STORE_PASSWORD in .env}
    volumes:
      - store:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=monitor]
      interval: 5s
      retries: 12

volumes:
  state:
  cache:
  store:
