apiVersion: 1
providers:
  - name: strainwatch
    folder: Strainwatch
    type: file
    options:
      path: /etc/grafana/dashboards/strainwatch
