# docker build -f docker/Dockerfile -t mfss .
# All steps are in the scripts beside this file, so that they can be rehearsed without Docker.
FROM debian:12-slim AS build
COPY docker/install-toolkit.sh /src/docker/
COPY scripts/install-cuda /src/scripts/
RUN /src/docker/install-toolkit.sh
COPY . /src
RUN /src/docker/build.sh

FROM debian:12-slim
COPY --from=build /opt/mfss /opt/mfss
RUN /opt/mfss/install-runtime.sh
# The NVIDIA container toolkit mounts the driver when it sees these.
ENV NVIDIA_VISIBLE_DEVICES=all NVIDIA_DRIVER_CAPABILITIES=compute,utility
# Google's Kubernetes mounts it here instead.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64
USER mfss
WORKDIR /data
ENTRYPOINT ["/opt/mfss/entrypoint.sh"]
CMD ["--help"]
