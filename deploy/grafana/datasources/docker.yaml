# InfluxDB 2 answers InfluxQL for a database that has the bucket's name.
apiVersion: 1
datasources:
  - name: Strainwatch
    uid: strainwatch
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    jsonData:
      dbName: strainwatch
      httpMode: POST
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
