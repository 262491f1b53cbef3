# A devnet of three nodes for other containers, and for this machine, to test against.
# docs/devnet.md explains it.
#
#   docker compose up --wait        start it, and open http://localhost:8640
#   docker compose run --rm client  drive it from another container
#   docker compose down --volumes   remove it and its chain
services:
  devnet:
    build: .
    command:
      - devnet
      - --dir=/data/devnet
      - --host=0.0.0.0
      - --api-host=devnet
      - --peer-port=8740
      - --mining=instant
      - --accounts=3
    environment:
      # The default suits only ports that are published on loopback, as these are.
      AGNODE_TOKEN: &token ${AGNODE_TOKEN:-devnet}
    ports:
      - 127.0.0.1:8640-8642:8640-8642 # the APIs and explorers
      - 127.0.0.1:8740-8742:8740-8742 # for peers
    volumes:
      - chain:/data
    healthcheck:
      # Unlike `status`, this also succeeds while a test has stopped node 0.
      test: [CMD, agnode, devnet, show]
      interval: 2s
      timeout: 10s
      retries: 15

  # Your own tests need only these settings.
  client:
    build: .
    profiles: [client]
    command: [devnet, mine, "1"]
    environment:
      AGNODE_NODE: http://devnet:8640
      AGNODE_TOKEN: *token
    depends_on:
      devnet:
        condition: service_healthy

volumes:
  chain:
