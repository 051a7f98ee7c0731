# Run `npm run build` first: the image holds only the bundles that it makes, and the SQL engine.
ARG BASE=node:24-slim
FROM ${BASE}

# DuckDB is native, and npm installs it for one platform. To build the image on another, run
# `npm ci --ignore-scripts --os=linux --libc=glibc --cpu=<x64 or arm64>` after the build.
COPY node_modules/@duckdb/ /app/node_modules/@duckdb/
COPY dist/ /app/
# Its "type" makes Node load the bundles as ES modules.
COPY package.json /app/

ENV NODE_ENV=production
WORKDIR /app
USER 65532:65532

# Executor pods run `node /app/executor.js` from the same image.
CMD ["node", "/app/operator.js"]
