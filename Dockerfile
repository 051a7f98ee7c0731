# Run `npm run build` first: the image holds only the bundles that it makes.
ARG BASE=node:24-slim
FROM ${BASE}

COPY dist/ /app/
# Its "type" makes Node load the bundles as ES modules.
COPY package.json /app/

ENV NODE_ENV=production
WORKDIR /app
USER 65532:65532

# Executor pods run `node /app/executor.js` from the same image.
CMD ["node", "/app/operator.js"]
