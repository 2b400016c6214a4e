# After each change: `docker compose restart strainwatch`. Load files go in this folder.
site:
  name: my-site
  timezone: UTC  # the zone of the loggers' clocks; set it before adding a logger

data_dir: /data

influxdb: {url: "http://influxdb:8086", org: strainwatch, bucket: strainwatch, token: ${INFLUX_TOKEN}}

# Every address of the container. compose.yaml decides who reaches it.
web: {host: 0.0.0.0, port: 8321}

loggers:
#  floor1: {type: lc2, port: /dev/ttyUSB0, channels: 4}
#  radio: {type: mqtt, url: "mqtt://mosquitto:1883", topic: site/node1, username: strainwatch, password: ${MQTT_PASSWORD}}

gauges:
#  C1-north: {logger: floor1, channel: 1, type: geokon-4200, batch_factor: 0.98}
