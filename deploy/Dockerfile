# UNTRIED: this file has never been built or run.
#
#   docker build -f deploy/Dockerfile -t segue .
#   docker run --network host --privileged -v /etc/segue:/etc/segue:ro -v segue:/var/lib/segue segue
#
# segued needs only CAP_NET_ADMIN and CAP_NET_RAW, but Docker keeps /proc/sys read-only
# without --privileged. The host must have loaded the modules in modules-load.conf.

FROM golang:1.26 AS build
WORKDIR /src
COPY . .
RUN make build

FROM scratch
COPY --from=build /src/bin/segued /src/bin/segue /usr/bin/
VOLUME /var/lib/segue
STOPSIGNAL SIGINT
ENTRYPOINT ["/usr/bin/segued"]
CMD ["--config", "/etc/segue/segue.yaml"]
