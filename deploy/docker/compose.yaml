name: strainwatch

x-service: &service
  restart: unless-stopped
  logging: {driver: local}  # it rotates, where the default fills the disk

services:
  strainwatch:
    <<: *service
    build: {context: ../.., dockerfile: deploy/docker/Dockerfile}
    env_file: .env
    volumes:
      - ./site:/site:ro
      - strainwatch:/data
    # devices: ["/dev/serial/by-id/usb-...:/dev/ttyUSB0"]
    ports: ["127.0.0.1:8321:8321"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    depends_on: [mosquitto, influxdb]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8321/healthz', timeout=10)"]
      interval: 60s
      start_period: 60s

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?run ./make-secrets.sh first}
    command:
      - sh
      - -ec
      - |
        file=/mosquitto/data/passwords
        if [ ! -s $$file ]; then
          umask 077
          echo "strainwatch:$$MQTT_PASSWORD" >$$file
          mosquitto_passwd -U $$file
        fi
        chown mosquitto:mosquitto $$file
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ../mosquitto/queue.conf:/mosquitto/config/conf.d/queue.conf:ro
      - mosquitto:/mosquitto/data
    ports: ["1883:1883"]

  influxdb:
    <<: *service
    image: influxdb:2.7.12
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?run ./make-secrets.sh first}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?run ./make-secrets.sh first}
      DOCKER_INFLUXDB_INIT_ORG: strainwatch
      DOCKER_INFLUXDB_INIT_BUCKET: strainwatch
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    <<: *service
    image: grafana/grafana:12.1.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run ./make-secrets.sh first}
      INFLUX_TOKEN: ${INFLUX_TOKEN:?run ./make-secrets.sh first}
    volumes:
      - ../grafana/datasources/docker.yaml:/etc/grafana/provisioning/datasources/strainwatch.yaml:ro
      - ../grafana/provider.yaml:/etc/grafana/provisioning/dashboards/strainwatch.yaml:ro
      - ../grafana/alerting:/etc/grafana/provisioning/alerting:ro
      - ../grafana/dashboards:/etc/grafana/dashboards/strainwatch:ro
      - grafana:/var/lib/grafana
    ports: ["3000:3000"]
    depends_on: [influxdb]

volumes:
  strainwatch:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
