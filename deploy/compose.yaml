# Untested: no container engine has run this file. docs/deploying.md says what to put in ./secrets.
name: hump-advisor

x-hump: &hump
  image: hump-advisor
  build: {context: .., dockerfile: deploy/Containerfile}
  restart: unless-stopped
  depends_on: [broker]
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-broker: &broker
  HUMP_MQTT__HOST: broker
  HUMP_MQTT__CA_FILE: /run/secrets/ca

services:
  broker:
    image: docker.io/library/eclipse-mosquitto:2
    restart: unless-stopped
    command: [mosquitto, -c, /etc/mosquitto/hump/mosquitto.conf]
    ports: ["${HUMP_LISTEN:-127.0.0.1}:8883:8883"]
    volumes:
      - ./mosquitto:/etc/mosquitto/hump:ro
      - ./secrets/broker:/etc/mosquitto/hump-secrets:ro

  advisor:
    <<: *hump
    environment:
      <<: *broker
      HUMP_MQTT__PASSWORD_FILE: /run/secrets/advisor
    secrets: [ca, advisor]
    volumes:
      - ./settings.toml:/etc/hump-advisor/settings.toml:ro
      - state:/var/lib/hump-advisor

  console:
    <<: *hump
    command: [console]
    environment:
      <<: *broker
      HUMP_MQTT__USERNAME: operator
      HUMP_MQTT__PASSWORD_FILE: /run/secrets/operator
      HUMP_CONSOLE__HOST: 0.0.0.0
      HUMP_CONSOLE__OPERATOR_PASSWORD_FILE: /run/secrets/console
    secrets: [ca, operator, console]
    ports: ["${HUMP_LISTEN:-127.0.0.1}:8080:8080"]
    healthcheck: {disable: true}

secrets:
  ca: {file: ./secrets/broker/ca.pem}
  advisor: {file: ./secrets/advisor.password}
  operator: {file: ./secrets/operator.password}
  console: {file: ./secrets/console.password}

volumes:
  state:
