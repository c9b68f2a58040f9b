# BUILD_IMAGE needs Go, a shell and CA certificates. BASE_IMAGE needs nothing.
ARG BUILD_IMAGE=golang:1.26
ARG BASE_IMAGE=scratch

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
ARG VERSION=devel
ARG COMMIT=
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X crmon/internal/base/version.version=${VERSION} -X crmon/internal/base/version.commit=${COMMIT}" \
      -o /out/root/usr/local/bin/crmon ./cmd/crmon \
 && mkdir -p /out/data /out/root/tmp /out/root/etc/ssl/certs \
 && chmod 1777 /out/root/tmp \
 && cp /etc/ssl/certs/ca-certificates.crt /out/root/etc/ssl/certs/

FROM ${BASE_IMAGE}
COPY --from=build /out/root/ /
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
# The default data folder, crmon-data, lies in the working folder.
WORKDIR /data
VOLUME /data
# The embedded NATS server stays on loopback until it is given an address and credentials.
ENV PATH=/usr/local/bin:/usr/bin:/bin CRMON_HTTP_LISTEN=0.0.0.0:9417
EXPOSE 9417 4222
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["crmon", "healthcheck"]
ENTRYPOINT ["crmon"]
CMD ["run"]
