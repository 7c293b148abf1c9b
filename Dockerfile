# Leadline as a BlueOS extension, for arm/v7, arm64 and amd64. See docs/blueos-image.md.

FROM debian:13-slim AS libraries

# The maths comes from Debian, since pip would have to compile it for 32-bit ARM.
# Without OpenBLAS, numpy falls back on a far slower BLAS.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        libopenblas0-pthread \
        python3-aiohttp \
        python3-contourpy \
        python3-defusedxml \
        python3-ezdxf \
        python3-fonttools \
        python3-gsw \
        python3-lxml \
        python3-matplotlib \
        python3-numpy \
        python3-openpyxl \
        python3-pil \
        python3-psutil \
        python3-pydantic \
        python3-pyproj \
        python3-pyshp \
        python3-rich \
        python3-scipy \
        python3-serial \
        python3-shapely \
        python3-smbus2 \
        python3-structlog \
        python3-tifffile \
        python3-tomli-w \
        python3-tomlkit \
        python3-typer \
        tini \
    && rm -rf /var/lib/apt/lists/*


FROM libraries AS build

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends python3-pip \
    && python3 -m venv --system-site-packages --without-pip /opt/leadline
ENV PATH=/opt/leadline/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore
WORKDIR /source

# What Debian lacks, or has too old. On 32-bit ARM pymavlink is built from source:
# with no compiler, and for the one dialect that Leadline speaks.
COPY constraints.txt .
RUN PYMAVLINK_FAST_INDEX=0 MAVLINK_DIALECT=ardupilotmega \
    python -m pip install --no-deps --constraint constraints.txt \
        anyascii \
        fastcrc \
        pymavlink \
        pymodbus \
        threadpoolctl \
        XStatic-Leaflet

# The build fails if a dependency is missing or too old. Debian's gsw is let through: it calls itself 0.0.0.
COPY . .
RUN python -m pip install --no-deps . \
    && ! python -m pip check | grep '^leadline ' | grep --invert-match 'you have gsw 0.0.0'


FROM libraries

COPY --from=build /opt/leadline /opt/leadline
# BlueOS shows standard output as the log, and stops an extension by killing it: nothing may wait in a buffer.
ENV PATH=/opt/leadline/bin:$PATH PYTHONUNBUFFERED=1 PYTHONFAULTHANDLER=1
# In a virtual environment, Debian's pyproj does not find its own data.
ENV PROJ_DATA=/usr/share/proj
# BlueOS makes a new container at each start, so matplotlib's list of fonts is made once, here.
RUN python -c "import matplotlib.font_manager, pyproj; pyproj.CRS(4326)"

LABEL version="0.1.0"
LABEL type="tool"
LABEL tags='["mapping", "survey", "bathymetry", "sonar", "navigation"]'
LABEL requirements="core >= 1.1"
# The autopilot shares this computer, so Leadline gets at most two cores and 1 GiB.
LABEL permissions='{ \
    "HostConfig": { \
        "NetworkMode": "host", \
        "Binds": ["/usr/blueos/extensions/leadline:/data"], \
        "CpuPeriod": 100000, \
        "CpuQuota": 200000, \
        "Memory": 1073741824 \
    } \
}'
# Whoever publishes the image fills these in, and adds `readme`.
LABEL authors='[]'
LABEL company='{"name": "Leadline"}'
LABEL links='{}'

# As process 1 the daemon could not be ended by a signal of its own, and would have to collect dead workers.
ENTRYPOINT ["tini", "--"]
CMD ["leadline", "start", "/data", "--host", "0.0.0.0", "--blueos"]
