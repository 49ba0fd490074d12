FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json tsconfig.build.json ./
COPY scripts/build.mjs scripts/
COPY gen gen
COPY services services
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/services/cli/main.js /usr/local/bin/stripe-proxy
USER node
EXPOSE 9090 9091
ENTRYPOINT ["stripe-proxy"]
CMD ["serve"]
