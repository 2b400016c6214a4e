# Twin towers after Luo et al. 2025. Readings, settlement and surveys are simulated: none was measured.
# Luo's: the numbers of storeys, the mean cycles, the bridge's span, and Tower A's sections, steel, strengths and
# storey heights at levels 1, 4, 10, 17, 25, 31, 36, 45 and 54.
# Assumed: the levels between, all of Tower B's sections and heights, the walls' length, loads, cement and limits.
site: {name: twin-towers, timezone: UTC}
buildings:
  A: {storeys: tower-a.csv, cycle_days: 14, settlement: settlement.csv, surveys: surveys.csv}
  B: {storeys: tower-b.csv, cycle_days: 17, settlement: settlement.csv, surveys: surveys.csv}
pairs:
- stacks: [A-column, A-wall]
  span_m: 10
- stacks: [B-column, B-wall]
  span_m: 10
- stacks: [A-column, B-column]
  span_m: 17.5
concretes:
  C45: {fcm_mpa: 53, cement: R}
  C50: {fcm_mpa: 58, cement: R}
  C60: {fcm_mpa: 68, cement: R}
loggers:
  simulated: {type: file, path: readings.csv}
gauges:
  A-column-2: {logger: simulated, type: geokon-4200, channel: A-column-2, temperature_channel: A-column-2-temp, member: A-column-2}
  A-column-10: {logger: simulated, type: geokon-4200, channel: A-column-10, temperature_channel: A-column-10-temp, member: A-column-10}
  A-column-18: {logger: simulated, type: geokon-4200, channel: A-column-18, temperature_channel: A-column-18-temp, member: A-column-18}
  A-column-26: {logger: simulated, type: geokon-4200, channel: A-column-26, temperature_channel: A-column-26-temp, member: A-column-26}
  A-column-34: {logger: simulated, type: geokon-4200, channel: A-column-34, temperature_channel: A-column-34-temp, member: A-column-34}
  A-wall-2: {logger: simulated, type: geokon-4200, channel: A-wall-2, temperature_channel: A-wall-2-temp, member: A-wall-2}
  A-wall-10: {logger: simulated, type: geokon-4200, channel: A-wall-10, temperature_channel: A-wall-10-temp, member: A-wall-10}
  A-wall-18: {logger: simulated, type: geokon-4200, channel: A-wall-18, temperature_channel: A-wall-18-temp, member: A-wall-18}
  A-wall-26: {logger: simulated, type: geokon-4200, channel: A-wall-26, temperature_channel: A-wall-26-temp, member: A-wall-26}
  A-wall-34: {logger: simulated, type: geokon-4200, channel: A-wall-34, temperature_channel: A-wall-34-temp, member: A-wall-34}
  B-column-2: {logger: simulated, type: geokon-4200, channel: B-column-2, temperature_channel: B-column-2-temp, member: B-column-2}
  B-column-10: {logger: simulated, type: geokon-4200, channel: B-column-10, temperature_channel: B-column-10-temp, member: B-column-10}
  B-column-18: {logger: simulated, type: geokon-4200, channel: B-column-18, temperature_channel: B-column-18-temp, member: B-column-18}
  B-column-26: {logger: simulated, type: geokon-4200, channel: B-column-26, temperature_channel: B-column-26-temp, member: B-column-26}
  B-column-34: {logger: simulated, type: geokon-4200, channel: B-column-34, temperature_channel: B-column-34-temp, member: B-column-34}
  B-wall-2: {logger: simulated, type: geokon-4200, channel: B-wall-2, temperature_channel: B-wall-2-temp, member: B-wall-2}
  B-wall-10: {logger: simulated, type: geokon-4200, channel: B-wall-10, temperature_channel: B-wall-10-temp, member: B-wall-10}
  B-wall-18: {logger: simulated, type: geokon-4200, channel: B-wall-18, temperature_channel: B-wall-18-temp, member: B-wall-18}
  B-wall-26: {logger: simulated, type: geokon-4200, channel: B-wall-26, temperature_channel: B-wall-26-temp, member: B-wall-26}
  B-wall-34: {logger: simulated, type: geokon-4200, channel: B-wall-34, temperature_channel: B-wall-34-temp, member: B-wall-34}
alarms:
- kind: differential
  stacks: [A-column, A-wall]
  warning_mm: 10
  horizon: 3650d
