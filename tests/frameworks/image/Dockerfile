# hack/frameworks adds node_modules, site-packages and conda to the context, since a build may have no network.
ARG BASE
FROM $BASE
COPY . /frameworks
RUN python3 -m venv --without-pip /venv \
    && rmdir /venv/lib/python3.11/site-packages \
    && ln -s /frameworks/site-packages /venv/lib/python3.11/ \
    && ln -s /frameworks/site-packages/share /frameworks/site-packages/etc /venv/ \
    && echo dev:x:1000:1000::/frameworks/work:/bin/sh >>/etc/passwd
ENV PATH=/venv/bin:/frameworks/node_modules/.bin:/apps/node_modules/.bin:$PATH
USER 1000
