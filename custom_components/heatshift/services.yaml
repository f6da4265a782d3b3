boost:
  target: &zones
    entity:
      integration: heatshift
      domain: climate
  fields:
    duration:
      default:
        hours: 1
      selector:
        duration:
    temperature:
      selector:
        number:
          min: 0
          max: 104
          step: 0.5
          mode: box

go_away:
  target: &loads
    entity:
      integration: heatshift
      domain: [climate, water_heater]
  fields:
    until:
      required: true
      example: "2027-01-10 17:00"
      selector:
        datetime:
    name:
      example: Skiing
      selector: &text
        text:

come_home:
  target: *loads

resume:
  target: *loads

heat_now:
  target: &tanks
    entity:
      integration: heatshift
      domain: water_heater

fill_by:
  target: *tanks
  fields:
    time:
      required: true
      example: "2027-01-10 19:00"
      selector:
        datetime:

get_plan:
  target: *loads

replan:
  target: *loads

relearn:
  target: *zones

import_log:
  target: *zones
  fields:
    files:
      required: true
      example: /media/thermostat.csv
      selector:
        text:
          multiple: true
    outdoor:
      selector: *text
    timezone:
      example: America/Chicago
      selector: *text
    unit: &unit
      selector:
        select:
          options: [C, F]
    columns:
      example: '{"indoor": "sensor.hall", "heat": "switch.heater"}'
      selector:
        object:
    heat_max:
      selector:
        number:
          min: 0
          step: any
          mode: box
    date_order:
      selector:
        select:
          translation_key: date_order
          options: [dmy, mdy, ymd]
    decimal:
      selector:
        select:
          translation_key: decimal
          options: [point, comma]
    outdoor_unit: *unit
    outdoor_timezone:
      selector: *text
    outdoor_column:
      selector: *text
    outdoor_series:
      selector: *text

forget:
  target: *loads
