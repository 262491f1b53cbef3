# An image that holds only the static agnode binary. docs/operations.md shows how to run it.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
RUN CGO_ENABLED=0 GOARCH=$TARGETARCH go build -trimpath -ldflags '-s -w' -o /image/usr/local/bin/ ./cmd/agnode \
    && mkdir -m 1777 /image/tmp \
    && mkdir -p /data

FROM scratch
COPY --from=build /image /
COPY --from=build --chown=65532:65532 /data /data
USER 65532:65532
ENV PATH=/usr/local/bin HOME=/data
WORKDIR /data
VOLUME /data
EXPOSE 8640 8740 8740/udp
HEALTHCHECK --interval=10s --timeout=10s --start-period=30s CMD ["agnode", "status", "--wait", "5s"]
ENTRYPOINT ["agnode"]
CMD ["run", "--dir", "/data/node", "--api", "0.0.0.0:8640", "--listen", "/ip4/0.0.0.0/tcp/8740", "--listen", "/ip4/0.0.0.0/udp/8740/quic-v1"]
