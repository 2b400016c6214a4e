apiVersion: 1
datasources:
  - name: Strainwatch
    uid: strainwatch
    type: influxdb
    access: proxy
    url: http://127.0.0.1:8086
    jsonData:
      dbName: strainwatch
      httpMode: POST
