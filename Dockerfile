FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json tsconfig.build.json ./
COPY scripts/*.mjs scripts/
COPY gen gen
COPY services services
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/services/cli/main.js /usr/local/bin/stripe-proxy
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
# The embedded store of `serve` is under $HOME, and holds the revocations. Mount a named volume here.
ENV HOME=/home/node
VOLUME /home/node
# No published port reaches a container's loopback.
ENV STRIPE_PROXY_CONTROL_LISTEN=:9091
EXPOSE 9090 9091
ENTRYPOINT ["stripe-proxy"]
CMD ["serve"]
