apiVersion: v2
name: stripe-proxy
description: Keep your Stripe key in one place, and hand out restricted, revocable credentials.
type: application
version: 3.0.0
appVersion: 3.0.0
kubeVersion: ">=1.27.0-0"
keywords: [stripe, proxy, credentials]
