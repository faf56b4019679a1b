FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/exactlab \
    && /opt/exactlab/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12-slim
RUN useradd --uid 1000 --create-home exactlab \
    && install -d -o exactlab /var/cache/exactlab
COPY --from=build /opt/exactlab /opt/exactlab
# Kernels are compiled for the processor that runs them, so at the first start and not here.
ENV PATH=/opt/exactlab/bin:$PATH EXACTLAB_CACHE_DIR=/var/cache/exactlab
USER 1000
WORKDIR /home/exactlab
EXPOSE 8000
CMD ["exactlab", "serve", "--host", "0.0.0.0"]
