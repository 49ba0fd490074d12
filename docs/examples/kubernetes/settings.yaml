# What all three services share. docs/production.md says how to make the secret `stripe-proxy`.
apiVersion: v1
kind: ConfigMap
metadata: { name: stripe-proxy }
data:
  STRIPE_PROXY_STRIPEKEY_FILE: /etc/stripe-proxy/stripe_key
  STRIPE_PROXY_SECRET_FILE: /etc/stripe-proxy/proxy_secret
  STRIPE_PROXY_REDIS_FILE: /etc/stripe-proxy/redis_url
  # The Stripe key then signs nothing, so it can be replaced without a restart.
  STRIPE_PROXY_NO_CLASSIC: "true"
  # Longer than your load balancer takes to drop a pod.
  STRIPE_PROXY_SHUTDOWN_DELAY: 10s
  STRIPE_PROXY_DRAIN_TIMEOUT: 25s
