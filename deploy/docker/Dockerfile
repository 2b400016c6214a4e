FROM python:3.13.7-slim-bookworm
RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --only-binary :all: --constraint /source/constraints.txt /source \
    && useradd --uid 10001 --user-group --groups dialout --home-dir /data strainwatch \
    && install -d -o strainwatch -g strainwatch /data
USER strainwatch
WORKDIR /data
VOLUME /data
ENV STRAINWATCH_CONFIG=/site/config.yaml
CMD ["strainwatch", "run"]
