# A self-assessment. Home Assistant grades only its built-in integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling: done
  brands:
    status: done
    comment: The icon ships in brand/. Versions that cannot read that folder show a placeholder.
  common-modules:
    status: done
    comment: Base entities are in entity.py. The two coordinators are in runtime/.
  config-flow-test-coverage: done
  config-flow: done
  dependency-transparency:
    status: done
    comment: NumPy, pydantic and paho-mqtt come from PyPI. The core is in this folder, as source.
  docs-actions: done
  docs-conditions:
    status: exempt
    comment: There are no conditions.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers:
    status: exempt
    comment: There are no triggers.
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup:
    status: exempt
    comment: >-
      Heating must go on while the broker, the tariff or the weather is down, so set-up never waits
      for them. Failures show as repairs, and a refused join code starts reauthentication.
  unique-config-entry: done

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable:
    status: done
    comment: >-
      The price is unavailable without prices. A zone stays available without its sensor or heater,
      so that it can say what is wrong and still be turned off.
  integration-owner:
    status: todo
    comment: The repository has no public address yet, so the manifest names no code owner.
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow: done
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery-update-info:
    status: exempt
    comment: Nothing is discovered.
  discovery:
    status: exempt
    comment: A home is made of entities that the household chooses.
  docs-data-update: done
  docs-examples:
    status: todo
    comment: The guide has examples, but a blueprint cannot be published without a public address.
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices: done
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations:
    status: done
    comment: Every message has a key. A cause quoted from the core stays in English.
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices: done

  # Platinum
  async-dependency:
    status: done
    comment: The MQTT client runs on asyncio. Fits, plans and imports run in the executor.
  inject-websession:
    status: exempt
    comment: There are no HTTP requests.
  strict-typing: done
