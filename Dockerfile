# docker build --platform linux/amd64,linux/arm64 .
ARG BASE=node:24-slim

# Only this stage runs commands, and on the builder's own platform, so no emulation is needed.
FROM --platform=$BUILDPLATFORM ${BASE} AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
ARG TARGETARCH
RUN node --import tsx scripts/image.ts /app "$TARGETARCH"

FROM ${BASE}
LABEL org.opencontainers.image.title=cassjob org.opencontainers.image.licenses=Apache-2.0
COPY --from=build /app /app

ENV NODE_ENV=production
WORKDIR /app
USER 65532:65532

# Executor pods run `node /app/executor.js` from the same image.
CMD ["node", "/app/operator.js"]
