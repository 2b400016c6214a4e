"""Builds the dashboards and the alert rule: python -m deploy.grafana.build"""
