# Written by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: cassandrajobs.cassjob.dev
  annotations:
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: cassjob.dev
  scope: Namespaced
  names:
    kind: CassandraJob
    listKind: CassandraJobList
    plural: cassandrajobs
    singular: cassandrajob
    shortNames:
      - cassjob
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Progress
          type: integer
          jsonPath: .status.progress
        - name: Written
          type: integer
          jsonPath: .status.rows.written
        - name: Rows/s
          type: integer
          jsonPath: .status.rowsPerSecond
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Source
          type: string
          jsonPath: .status.source
          priority: 1
        - name: Target
          type: string
          jsonPath: .status.target
          priority: 1
        - name: Message
          type: string
          jsonPath: .status.message
          priority: 1
        - name: Count
          type: integer
          jsonPath: .status.count
      schema:
        openAPIV3Schema:
          type: object
          description: A batch job on Apache Cassandra.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: cassjob.dev/v1.
            kind:
              type: string
              description: CassandraJob.
            metadata:
              type: object
            spec:
              description: What the job reads, what it makes of each row, and where it writes.
              type: object
              required:
                - source
              properties:
                connection:
                  description: How to reach Cassandra, for both the source and the target.
                  type: object
                  properties:
                    hosts:
                      description: Contact points. A name may resolve to many addresses.
                      maxItems: 100
                      minItems: 1
                      type: array
                      items:
                        description: A name or name:port.
                        minLength: 1
                        maxLength: 256
                        type: string
                    cassandraDatacenter:
                      description: A K8ssandra datacenter, which stands in for hosts and datacenter. The job waits until it is Ready. Outside the cluster, give --host.
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          description: The CassandraDatacenter resource's name.
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          maxLength: 253
                          type: string
                        namespace:
                          description: "Its namespace. Default: the job's."
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          maxLength: 253
                          type: string
                    bundle:
                      description: Astra's secure connect bundle, which stands in for hosts, port, datacenter and tls.
                      type: object
                      required:
                        - secretName
                      properties:
                        secretName:
                          description: The Secret, in the job's namespace, that holds the zip file.
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          maxLength: 253
                          type: string
                        key:
                          description: "The file's key in the Secret. Default: secure-connect-bundle.zip."
                          pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                          maxLength: 253
                          type: string
                    discovery:
                      description: "ring also dials the other hosts of the ring. none dials only hosts, as for a port-forward, tunnel or load balancer. Default: ring."
                      type: string
                      enum:
                        - ring
                        - none
                    addresses:
                      description: Where to reach hosts, by the IP address that each advertises.
                      type: object
                      additionalProperties:
                        description: A name or name:port.
                        minLength: 1
                        maxLength: 256
                        type: string
                      maxProperties: 1000
                    port:
                      description: "The CQL port. Default: 9042."
                      minimum: 1
                      maximum: 65535
                      type: integer
                    datacenter:
                      description: "The only datacenter that executors use. Default: that of the contact points."
                      minLength: 1
                      maxLength: 256
                      type: string
                    auth:
                      description: "How to log in. Default: no login."
                      type: object
                      properties:
                        secretName:
                          description: The Secret, in the job's namespace, that holds the user name and password.
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          maxLength: 253
                          type: string
                        usernameKey:
                          description: "The user name's key in the Secret. Default: username."
                          pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                          maxLength: 253
                          type: string
                        passwordKey:
                          description: "The password's key in the Secret. Default: password."
                          pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                          maxLength: 253
                          type: string
                        username:
                          description: The user name, when the Secret holds only the password.
                          minLength: 1
                          maxLength: 256
                          type: string
                        plugin:
                          description: An ES module that supplies a driver AuthProvider.
                          type: object
                          required:
                            - configMapName
                            - key
                          properties:
                            configMapName:
                              description: The ConfigMap, in the job's namespace, that holds the module.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            key:
                              description: The module's key in the ConfigMap.
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            options:
                              description: Handed to the module as it is.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-validations:
                        - rule: "(has(self.secretName) ? 1 : 0) + (has(self.plugin) ? 1 : 0) == 1"
                          message: set exactly one of secretName, plugin
                        - rule: "(has(self.username) ? 1 : 0) + (has(self.usernameKey) ? 1 : 0) + (has(self.plugin) ? 1 : 0) <= 1"
                          message: set at most one of username, usernameKey, plugin
                        - rule: "(has(self.passwordKey) ? 1 : 0) + (has(self.plugin) ? 1 : 0) <= 1"
                          message: set at most one of passwordKey, plugin
                    tls:
                      description: "Encryption. Default: off."
                      type: object
                      properties:
                        enabled:
                          description: "Default: true once any field of tls is given. Alone, it trusts the system's CAs."
                          type: boolean
                        secretName:
                          description: The Secret that holds the CA and, for a client certificate, that and its key, in PEM.
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          maxLength: 253
                          type: string
                        caKey:
                          description: "The CA's key in the Secret. Default: ca.crt."
                          pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                          maxLength: 253
                          type: string
                        certKey:
                          description: "The client certificate's key in the Secret. Default: tls.crt."
                          pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                          maxLength: 253
                          type: string
                        keyKey:
                          description: "The private key's key in the Secret. Default: tls.key."
                          pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                          maxLength: 253
                          type: string
                        serverName:
                          description: "The name that every node's certificate must carry. Default: the node's address, or a name in hosts."
                          minLength: 1
                          maxLength: 256
                          type: string
                        verifyHostname:
                          description: "False checks the chain of a certificate but not whom it names. Default: true."
                          type: boolean
                    retries:
                      description: "How often a request is tried again, with backoff. Default: 10."
                      minimum: 0
                      maximum: 1000
                      type: integer
                    requestTimeout:
                      description: "How long to wait for a reply. Default: 30s."
                      pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                      minimum: 0
                      x-kubernetes-int-or-string: true
                    reconnectDelay:
                      description: The pause before a lost node is tried again. It doubles from min to max.
                      type: object
                      properties:
                        min:
                          description: "The first pause. Default: 1s."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        max:
                          description: "The longest pause. Default: 60s."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                    keepAlive:
                      description: "How long a shared connection stays open once nothing uses it. Default: 250ms."
                      pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                      minimum: 0
                      x-kubernetes-int-or-string: true
                    serverSettings:
                      description: Values from cassandra.yaml, used where system_views.settings cannot be read.
                      type: object
                      properties:
                        writeTimeout:
                          description: "The longest write_request_timeout of any host. Default: 30s, with a warning."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        counterWriteTimeout:
                          description: "The longest counter_write_request_timeout of any host. Default: 30s, with a warning."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        maxMutationBytes:
                          description: "max_mutation_size. A larger row is a bad row. Default: 16777216."
                          minimum: 1024
                          maximum: 2147483647
                          type: integer
                        storageCompatibilityMode:
                          description: "storage_compatibility_mode. Only with NONE may a TTL end after 2038-01-19. Default: CASSANDRA_4."
                          type: string
                          enum:
                            - CASSANDRA_4
                            - UPGRADING
                            - NONE
                    acceptNewAddresses:
                      description: "Resume a run although both hosts and the addresses of all nodes have changed, as for a clone. Default: false."
                      type: boolean
                  x-kubernetes-validations:
                    - rule: "(has(self.hosts) ? 1 : 0) + (has(self.cassandraDatacenter) ? 1 : 0) + (has(self.bundle) ? 1 : 0) == 1"
                      message: set exactly one of hosts, cassandraDatacenter, bundle
                    - rule: "(has(self.datacenter) ? 1 : 0) + (has(self.cassandraDatacenter) ? 1 : 0) <= 1"
                      message: set at most one of datacenter, cassandraDatacenter
                source:
                  description: Where the rows come from.
                  type: object
                  properties:
                    connection:
                      description: Replaces spec.connection for reading.
                      type: object
                      properties:
                        hosts:
                          description: Contact points. A name may resolve to many addresses.
                          maxItems: 100
                          minItems: 1
                          type: array
                          items:
                            description: A name or name:port.
                            minLength: 1
                            maxLength: 256
                            type: string
                        cassandraDatacenter:
                          description: A K8ssandra datacenter, which stands in for hosts and datacenter. The job waits until it is Ready. Outside the cluster, give --host.
                          type: object
                          required:
                            - name
                          properties:
                            name:
                              description: The CassandraDatacenter resource's name.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            namespace:
                              description: "Its namespace. Default: the job's."
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                        bundle:
                          description: Astra's secure connect bundle, which stands in for hosts, port, datacenter and tls.
                          type: object
                          required:
                            - secretName
                          properties:
                            secretName:
                              description: The Secret, in the job's namespace, that holds the zip file.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            key:
                              description: "The file's key in the Secret. Default: secure-connect-bundle.zip."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                        discovery:
                          description: "ring also dials the other hosts of the ring. none dials only hosts, as for a port-forward, tunnel or load balancer. Default: ring."
                          type: string
                          enum:
                            - ring
                            - none
                        addresses:
                          description: Where to reach hosts, by the IP address that each advertises.
                          type: object
                          additionalProperties:
                            description: A name or name:port.
                            minLength: 1
                            maxLength: 256
                            type: string
                          maxProperties: 1000
                        port:
                          description: "The CQL port. Default: 9042."
                          minimum: 1
                          maximum: 65535
                          type: integer
                        datacenter:
                          description: "The only datacenter that executors use. Default: that of the contact points."
                          minLength: 1
                          maxLength: 256
                          type: string
                        auth:
                          description: "How to log in. Default: no login."
                          type: object
                          properties:
                            secretName:
                              description: The Secret, in the job's namespace, that holds the user name and password.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            usernameKey:
                              description: "The user name's key in the Secret. Default: username."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            passwordKey:
                              description: "The password's key in the Secret. Default: password."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            username:
                              description: The user name, when the Secret holds only the password.
                              minLength: 1
                              maxLength: 256
                              type: string
                            plugin:
                              description: An ES module that supplies a driver AuthProvider.
                              type: object
                              required:
                                - configMapName
                                - key
                              properties:
                                configMapName:
                                  description: The ConfigMap, in the job's namespace, that holds the module.
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  maxLength: 253
                                  type: string
                                key:
                                  description: The module's key in the ConfigMap.
                                  pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                                  maxLength: 253
                                  type: string
                                options:
                                  description: Handed to the module as it is.
                                  type: object
                                  x-kubernetes-preserve-unknown-fields: true
                          x-kubernetes-validations:
                            - rule: "(has(self.secretName) ? 1 : 0) + (has(self.plugin) ? 1 : 0) == 1"
                              message: set exactly one of secretName, plugin
                            - rule: "(has(self.username) ? 1 : 0) + (has(self.usernameKey) ? 1 : 0) + (has(self.plugin) ? 1 : 0) <= 1"
                              message: set at most one of username, usernameKey, plugin
                            - rule: "(has(self.passwordKey) ? 1 : 0) + (has(self.plugin) ? 1 : 0) <= 1"
                              message: set at most one of passwordKey, plugin
                        tls:
                          description: "Encryption. Default: off."
                          type: object
                          properties:
                            enabled:
                              description: "Default: true once any field of tls is given. Alone, it trusts the system's CAs."
                              type: boolean
                            secretName:
                              description: The Secret that holds the CA and, for a client certificate, that and its key, in PEM.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            caKey:
                              description: "The CA's key in the Secret. Default: ca.crt."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            certKey:
                              description: "The client certificate's key in the Secret. Default: tls.crt."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            keyKey:
                              description: "The private key's key in the Secret. Default: tls.key."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            serverName:
                              description: "The name that every node's certificate must carry. Default: the node's address, or a name in hosts."
                              minLength: 1
                              maxLength: 256
                              type: string
                            verifyHostname:
                              description: "False checks the chain of a certificate but not whom it names. Default: true."
                              type: boolean
                        retries:
                          description: "How often a request is tried again, with backoff. Default: 10."
                          minimum: 0
                          maximum: 1000
                          type: integer
                        requestTimeout:
                          description: "How long to wait for a reply. Default: 30s."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        reconnectDelay:
                          description: The pause before a lost node is tried again. It doubles from min to max.
                          type: object
                          properties:
                            min:
                              description: "The first pause. Default: 1s."
                              pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                              minimum: 0
                              x-kubernetes-int-or-string: true
                            max:
                              description: "The longest pause. Default: 60s."
                              pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                              minimum: 0
                              x-kubernetes-int-or-string: true
                        keepAlive:
                          description: "How long a shared connection stays open once nothing uses it. Default: 250ms."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        serverSettings:
                          description: Values from cassandra.yaml, used where system_views.settings cannot be read.
                          type: object
                          properties:
                            writeTimeout:
                              description: "The longest write_request_timeout of any host. Default: 30s, with a warning."
                              pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                              minimum: 0
                              x-kubernetes-int-or-string: true
                            counterWriteTimeout:
                              description: "The longest counter_write_request_timeout of any host. Default: 30s, with a warning."
                              pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                              minimum: 0
                              x-kubernetes-int-or-string: true
                            maxMutationBytes:
                              description: "max_mutation_size. A larger row is a bad row. Default: 16777216."
                              minimum: 1024
                              maximum: 2147483647
                              type: integer
                            storageCompatibilityMode:
                              description: "storage_compatibility_mode. Only with NONE may a TTL end after 2038-01-19. Default: CASSANDRA_4."
                              type: string
                              enum:
                                - CASSANDRA_4
                                - UPGRADING
                                - NONE
                        acceptNewAddresses:
                          description: "Resume a run although both hosts and the addresses of all nodes have changed, as for a clone. Default: false."
                          type: boolean
                      x-kubernetes-validations:
                        - rule: "(has(self.hosts) ? 1 : 0) + (has(self.cassandraDatacenter) ? 1 : 0) + (has(self.bundle) ? 1 : 0) == 1"
                          message: set exactly one of hosts, cassandraDatacenter, bundle
                        - rule: "(has(self.datacenter) ? 1 : 0) + (has(self.cassandraDatacenter) ? 1 : 0) <= 1"
                          message: set at most one of datacenter, cassandraDatacenter
                    keyspace:
                      description: The keyspace of table or tables.
                      minLength: 1
                      maxLength: 256
                      type: string
                    table:
                      description: A table or a materialized view.
                      minLength: 1
                      maxLength: 256
                      type: string
                    tables:
                      description: Several tables, or ["*"]. Each goes to the table of its name in target.keyspace, or all to one target.table.
                      maxItems: 1000
                      minItems: 1
                      type: array
                      items:
                        description: A table, or * for all of the keyspace.
                        minLength: 1
                        maxLength: 256
                        type: string
                    rows:
                      description: Inline rows.
                      maxItems: 10000
                      type: array
                      items:
                        description: An object, or an array whose fields are _1, _2, and so on.
                        x-kubernetes-preserve-unknown-fields: true
                    files:
                      description: Files to read. gzip, zstd and bzip2 are recognised by themselves.
                      type: object
                      required:
                        - url
                      properties:
                        url:
                          description: A file, a folder or a glob, as a path, s3://bucket/key or gs://bucket/key.
                          minLength: 1
                          maxLength: 4096
                          type: string
                        format:
                          description: "Default: by the extension."
                          type: string
                          enum:
                            - csv
                            - jsonl
                            - json
                            - parquet
                        exact:
                          description: "Make a row bad if a timestamp or a float of it would be rounded. Default: false, which warns."
                          type: boolean
                        rowsAt:
                          description: 'In JSON, the path to the array that holds the rows, such as data or result.items; "." if each object is a row. Default: told from the first file.'
                          pattern: ^([.]|[^.]+([.][^.]+)*)$
                          maxLength: 253
                          type: string
                        anyOrder:
                          description: "Let executors share a large Parquet file even if its keys may repeat. Of rows with one key, any may then win. Default: false."
                          type: boolean
                        csv:
                          description: How the text is written. Each is detected from the file unless it is given. Those from encoding to literals also apply to JSON, but for nullValue.
                          type: object
                          properties:
                            delimiter:
                              description: The character between values.
                              pattern: ^[\t -/:-@\[\]-`{-~]$
                              maxLength: 253
                              type: string
                            quote:
                              description: 'The character around a value. Default: ".'
                              pattern: ^[!-/:-@\[\]-`{-~]$
                              maxLength: 253
                              type: string
                            escape:
                              description: "How a quote is written within quotes: doubled, after a backslash, or with all of cqlsh's escapes. postgres is COPY's text format, with no quotes."
                              type: string
                              enum:
                                - '"'
                                - \
                                - cqlsh
                                - postgres
                            header:
                              description: Whether the first row names the fields.
                              type: boolean
                            encoding:
                              description: Such as utf-8, utf-16le, windows-1251 or shift_jis.
                              minLength: 1
                              maxLength: 256
                              type: string
                            nullValue:
                              description: "The text that, without quotes, stands for null. Default: no text at all."
                              maxLength: 256
                              type: string
                            dateFormat:
                              description: The parts of a date in their order, such as dd/MM/yyyy or MM-dd-yy; or epochSeconds, epochMillis, epochMicros or epochNanos. A time with colons after the date is recognised by itself; give one without, as in yyyyMMddHHmmss.
                              pattern: ^(epoch(Seconds|Millis|Micros|Nanos)|((d{1,2}|M{1,4}|yy|yyyy)[-/., ]{0,2}){3}([ T'].*|_?HH(mm(ss([.]?S{1,9})?)?)?[XZ]{0,3})?)$
                              maxLength: 253
                              type: string
                            timeFormat:
                              description: "What digits alone mean in a time column: a packed clock, or a count since midnight."
                              type: string
                              enum:
                                - HHmm
                                - HHmmss
                                - HHmmssSSS
                                - seconds
                                - millis
                                - micros
                                - nanos
                            timeZone:
                              description: "The zone of times that name none, such as Europe/Oslo. Default: UTC."
                              minLength: 1
                              maxLength: 256
                              type: string
                            decimalSeparator:
                              description: What comes before the fraction of a number.
                              type: string
                              enum:
                                - "."
                                - ","
                            binary:
                              description: How blobs are written.
                              type: string
                              enum:
                                - hex
                                - base64
                            literals:
                              description: Whether a backslash within a collection such as ['a\n'] is text, as in CQL, or an escape, as in Python.
                              type: string
                              enum:
                                - cql
                                - python
                            skipLines:
                              description: How many lines to skip at the start of each file.
                              minimum: 0
                              maximum: 10000
                              type: integer
                            skipLastLines:
                              description: "How many lines that are not blank to skip at the end of each file, such as a total. Default: 0."
                              minimum: 0
                              maximum: 100
                              type: integer
                        s3:
                          description: How to reach an s3:// url.
                          type: object
                          properties:
                            endpoint:
                              description: "The server. Default: Amazon's; for gs://, Google's."
                              pattern: ^https?://[^\s@]+$
                              maxLength: 253
                              type: string
                            region:
                              description: "Default: AWS_REGION, else us-east-1; for gs://, auto."
                              minLength: 1
                              maxLength: 256
                              type: string
                            pathStyle:
                              description: "Put the bucket in the path instead of the host name. Default: true with endpoint."
                              type: boolean
                            secretName:
                              description: "A Secret with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and perhaps AWS_SESSION_TOKEN. Default: the AWS SDK's own chain."
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                    sql:
                      description: A SELECT over tables named as keyspace.table. With no target, cassjob run prints its result, and keepResult keeps it in a cluster.
                      minLength: 1
                      maxLength: 65536
                      type: string
                    sstables:
                      description: Read the tables from a backup, and not from a cluster.
                      type: object
                      required:
                        - url
                      properties:
                        url:
                          description: "A folder or a bucket with its prefix: what Medusa backs up to, or where snapshots lie."
                          minLength: 1
                          maxLength: 4096
                          type: string
                        s3:
                          description: How to reach an s3:// url.
                          type: object
                          properties:
                            endpoint:
                              description: "The server. Default: Amazon's; for gs://, Google's."
                              pattern: ^https?://[^\s@]+$
                              maxLength: 253
                              type: string
                            region:
                              description: "Default: AWS_REGION, else us-east-1; for gs://, auto."
                              minLength: 1
                              maxLength: 256
                              type: string
                            pathStyle:
                              description: "Put the bucket in the path instead of the host name. Default: true with endpoint."
                              type: boolean
                            secretName:
                              description: "A Secret with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and perhaps AWS_SESSION_TOKEN. Default: the AWS SDK's own chain."
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                        backup:
                          description: A Medusa backup, or latest for the newest complete one. Without it, the snapshot or table folders under url are read.
                          pattern: ^[^/.][^/]*$
                          maxLength: 253
                          type: string
                        snapshot:
                          description: "Without backup: the tag of the snapshot to read, if there are several under url. * stands for any text."
                          pattern: ^[^/.][^/]*$
                          maxLength: 253
                          type: string
                        replicas:
                          description: "With backup: how many of each range's replicas are merged. Default: quorum."
                          type: string
                          enum:
                            - one
                            - quorum
                            - all
                        datacenter:
                          description: "With backup: the datacenter to read, if the backup has several that hold the keyspace."
                          minLength: 1
                          maxLength: 256
                          type: string
                        excludeNodes:
                          description: "With backup: nodes whose part of it is unfinished or damaged. Other replicas are read instead."
                          maxItems: 100
                          type: array
                          items:
                            description: A node's name in the backup.
                            minLength: 1
                            maxLength: 256
                            type: string
                        asOf:
                          description: "When TTLs are judged: at the time of the backup, or at the start of the run. Default: backup."
                          type: string
                          enum:
                            - backup
                            - now
                    select:
                      description: 'The fields of a row, in order. Only what the job uses is fetched. Default: ["*"].'
                      maxItems: 1000
                      minItems: 1
                      type: array
                      items:
                        description: 'One of: *, a column, ttl(column), writetime(column); any but * may end in "as name".'
                        minLength: 1
                        maxLength: 1024
                        type: string
                    where:
                      description: A CQL predicate, run by Cassandra. One that fixes the partition key reads those partitions alone. It may bound token(…).
                      minLength: 1
                      maxLength: 65536
                      type: string
                    changedSince:
                      description: "Send only cells written at or after this time: RFC 3339, or microseconds since 1970. In a cron job, lastSuccess is 10 minutes before the start of its last successful job. Deletes are not seen."
                      pattern: ^(-?[0-9]{1,19}|[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,6})?([Zz]|[+-][0-9]{2}:[0-9]{2}))$|^lastSuccess$
                      x-kubernetes-int-or-string: true
                    sample:
                      description: Read only this share of the token ring.
                      pattern: ^(100|[0-9]{1,2}(\.[0-9]{1,6})?)%$
                      maxLength: 253
                      type: string
                    consistency:
                      description: "Default: LOCAL_QUORUM. LOCAL_ONE is cheaper, and misses rows on a replica that is behind."
                      type: string
                      enum:
                        - ONE
                        - TWO
                        - THREE
                        - QUORUM
                        - ALL
                        - LOCAL_ONE
                        - LOCAL_QUORUM
                        - EACH_QUORUM
                    pageRows:
                      description: "The most rows in a page. Default: starts at 1000 and adapts to the size of the rows."
                      minimum: 1
                      maximum: 100000
                      type: integer
                    splitRows:
                      description: "The rough size of one unit of work. Default: 100000, and more from a backup."
                      minimum: 1
                      maximum: 2147483647
                      type: integer
                  allOf:
                    - oneOf:
                        - required:
                            - table
                        - required:
                            - tables
                        - required:
                            - rows
                        - required:
                            - files
                        - required:
                            - sql
                lookups:
                  description: Tables to join each row with, by key and in this order.
                  maxItems: 100
                  type: array
                  items:
                    description: Joins each row with the rows of a table that have its key.
                    type: object
                    required:
                      - as
                      - table
                      - key
                    properties:
                      as:
                        description: "Names the fields that it adds: <as>.<column>."
                        pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                        maxLength: 253
                        type: string
                      keyspace:
                        description: "Default: source.keyspace."
                        minLength: 1
                        maxLength: 256
                        type: string
                      table:
                        description: A table or a materialized view, on the source's connection.
                        minLength: 1
                        maxLength: 256
                        type: string
                      key:
                        description: The whole partition key, and any number of the first clustering columns.
                        maxItems: 100
                        minItems: 1
                        type: array
                        items:
                          description: One key column of the table, and the value to look for.
                          type: object
                          required:
                            - name
                          properties:
                            name:
                              description: The column's name.
                              minLength: 1
                              maxLength: 256
                              type: string
                            from:
                              description: "The field to take the value from. Default: the field of the column's name."
                              minLength: 1
                              maxLength: 1024
                              type: string
                            value:
                              description: A constant.
                              x-kubernetes-preserve-unknown-fields: true
                            expr:
                              description: A SQL expression over the fields.
                              minLength: 1
                              maxLength: 65536
                              type: string
                          allOf:
                            - not:
                                anyOf:
                                  - required:
                                      - from
                                      - value
                                  - required:
                                      - from
                                      - expr
                                  - required:
                                      - value
                                      - expr
                      required:
                        description: "True drops a row that finds nothing, and false gives it nulls. Default: true."
                        type: boolean
                filter:
                  description: A SQL condition. Rows for which it is not true are counted as filtered.
                  minLength: 1
                  maxLength: 65536
                  type: string
                transform:
                  description: Code between source and target.
                  type: object
                  required:
                    - plugin
                  properties:
                    plugin:
                      description: An ES module that maps a row to none, one or many.
                      type: object
                      required:
                        - configMapName
                        - key
                      properties:
                        configMapName:
                          description: The ConfigMap, in the job's namespace, that holds the module.
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          maxLength: 253
                          type: string
                        key:
                          description: The module's key in the ConfigMap.
                          pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                          maxLength: 253
                          type: string
                        options:
                          description: Handed to the module as it is.
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                target:
                  description: "Where the rows go. Only action: count and source.sql can do without."
                  type: object
                  properties:
                    connection:
                      description: Replaces spec.connection for writing.
                      type: object
                      properties:
                        hosts:
                          description: Contact points. A name may resolve to many addresses.
                          maxItems: 100
                          minItems: 1
                          type: array
                          items:
                            description: A name or name:port.
                            minLength: 1
                            maxLength: 256
                            type: string
                        cassandraDatacenter:
                          description: A K8ssandra datacenter, which stands in for hosts and datacenter. The job waits until it is Ready. Outside the cluster, give --host.
                          type: object
                          required:
                            - name
                          properties:
                            name:
                              description: The CassandraDatacenter resource's name.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            namespace:
                              description: "Its namespace. Default: the job's."
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                        bundle:
                          description: Astra's secure connect bundle, which stands in for hosts, port, datacenter and tls.
                          type: object
                          required:
                            - secretName
                          properties:
                            secretName:
                              description: The Secret, in the job's namespace, that holds the zip file.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            key:
                              description: "The file's key in the Secret. Default: secure-connect-bundle.zip."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                        discovery:
                          description: "ring also dials the other hosts of the ring. none dials only hosts, as for a port-forward, tunnel or load balancer. Default: ring."
                          type: string
                          enum:
                            - ring
                            - none
                        addresses:
                          description: Where to reach hosts, by the IP address that each advertises.
                          type: object
                          additionalProperties:
                            description: A name or name:port.
                            minLength: 1
                            maxLength: 256
                            type: string
                          maxProperties: 1000
                        port:
                          description: "The CQL port. Default: 9042."
                          minimum: 1
                          maximum: 65535
                          type: integer
                        datacenter:
                          description: "The only datacenter that executors use. Default: that of the contact points."
                          minLength: 1
                          maxLength: 256
                          type: string
                        auth:
                          description: "How to log in. Default: no login."
                          type: object
                          properties:
                            secretName:
                              description: The Secret, in the job's namespace, that holds the user name and password.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            usernameKey:
                              description: "The user name's key in the Secret. Default: username."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            passwordKey:
                              description: "The password's key in the Secret. Default: password."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            username:
                              description: The user name, when the Secret holds only the password.
                              minLength: 1
                              maxLength: 256
                              type: string
                            plugin:
                              description: An ES module that supplies a driver AuthProvider.
                              type: object
                              required:
                                - configMapName
                                - key
                              properties:
                                configMapName:
                                  description: The ConfigMap, in the job's namespace, that holds the module.
                                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                  maxLength: 253
                                  type: string
                                key:
                                  description: The module's key in the ConfigMap.
                                  pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                                  maxLength: 253
                                  type: string
                                options:
                                  description: Handed to the module as it is.
                                  type: object
                                  x-kubernetes-preserve-unknown-fields: true
                          x-kubernetes-validations:
                            - rule: "(has(self.secretName) ? 1 : 0) + (has(self.plugin) ? 1 : 0) == 1"
                              message: set exactly one of secretName, plugin
                            - rule: "(has(self.username) ? 1 : 0) + (has(self.usernameKey) ? 1 : 0) + (has(self.plugin) ? 1 : 0) <= 1"
                              message: set at most one of username, usernameKey, plugin
                            - rule: "(has(self.passwordKey) ? 1 : 0) + (has(self.plugin) ? 1 : 0) <= 1"
                              message: set at most one of passwordKey, plugin
                        tls:
                          description: "Encryption. Default: off."
                          type: object
                          properties:
                            enabled:
                              description: "Default: true once any field of tls is given. Alone, it trusts the system's CAs."
                              type: boolean
                            secretName:
                              description: The Secret that holds the CA and, for a client certificate, that and its key, in PEM.
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                            caKey:
                              description: "The CA's key in the Secret. Default: ca.crt."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            certKey:
                              description: "The client certificate's key in the Secret. Default: tls.crt."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            keyKey:
                              description: "The private key's key in the Secret. Default: tls.key."
                              pattern: ^\.?[-_a-zA-Z0-9][-._a-zA-Z0-9]*$
                              maxLength: 253
                              type: string
                            serverName:
                              description: "The name that every node's certificate must carry. Default: the node's address, or a name in hosts."
                              minLength: 1
                              maxLength: 256
                              type: string
                            verifyHostname:
                              description: "False checks the chain of a certificate but not whom it names. Default: true."
                              type: boolean
                        retries:
                          description: "How often a request is tried again, with backoff. Default: 10."
                          minimum: 0
                          maximum: 1000
                          type: integer
                        requestTimeout:
                          description: "How long to wait for a reply. Default: 30s."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        reconnectDelay:
                          description: The pause before a lost node is tried again. It doubles from min to max.
                          type: object
                          properties:
                            min:
                              description: "The first pause. Default: 1s."
                              pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                              minimum: 0
                              x-kubernetes-int-or-string: true
                            max:
                              description: "The longest pause. Default: 60s."
                              pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                              minimum: 0
                              x-kubernetes-int-or-string: true
                        keepAlive:
                          description: "How long a shared connection stays open once nothing uses it. Default: 250ms."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        serverSettings:
                          description: Values from cassandra.yaml, used where system_views.settings cannot be read.
                          type: object
                          properties:
                            writeTimeout:
                              description: "The longest write_request_timeout of any host. Default: 30s, with a warning."
                              pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                              minimum: 0
                              x-kubernetes-int-or-string: true
                            counterWriteTimeout:
                              description: "The longest counter_write_request_timeout of any host. Default: 30s, with a warning."
                              pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                              minimum: 0
                              x-kubernetes-int-or-string: true
                            maxMutationBytes:
                              description: "max_mutation_size. A larger row is a bad row. Default: 16777216."
                              minimum: 1024
                              maximum: 2147483647
                              type: integer
                            storageCompatibilityMode:
                              description: "storage_compatibility_mode. Only with NONE may a TTL end after 2038-01-19. Default: CASSANDRA_4."
                              type: string
                              enum:
                                - CASSANDRA_4
                                - UPGRADING
                                - NONE
                        acceptNewAddresses:
                          description: "Resume a run although both hosts and the addresses of all nodes have changed, as for a clone. Default: false."
                          type: boolean
                      x-kubernetes-validations:
                        - rule: "(has(self.hosts) ? 1 : 0) + (has(self.cassandraDatacenter) ? 1 : 0) + (has(self.bundle) ? 1 : 0) == 1"
                          message: set exactly one of hosts, cassandraDatacenter, bundle
                        - rule: "(has(self.datacenter) ? 1 : 0) + (has(self.cassandraDatacenter) ? 1 : 0) <= 1"
                          message: set at most one of datacenter, cassandraDatacenter
                    keyspace:
                      description: "Default: the source's. Required unless the source is one table, or the target is files."
                      minLength: 1
                      maxLength: 256
                      type: string
                    table:
                      description: Required, except with source.tables or files. Naming the source table rewrites it in place.
                      minLength: 1
                      maxLength: 256
                      type: string
                    files:
                      description: "Write files instead of a table: parts, and last a _manifest.json."
                      type: object
                      required:
                        - url
                      properties:
                        url:
                          description: The folder, as a path, s3://bucket/prefix or gs://bucket/prefix.
                          minLength: 1
                          maxLength: 4096
                          type: string
                        format:
                          description: "Default: by the folder's extension, else csv."
                          type: string
                          enum:
                            - csv
                            - jsonl
                            - json
                            - parquet
                        compression:
                          description: "Default: gzip if the folder ends in .gz, zstd if in .zst; else none, and snappy for Parquet."
                          type: string
                          enum:
                            - none
                            - gzip
                            - zstd
                        overwrite:
                          description: "Replace another run's output, once the new one is complete. Default: false."
                          type: boolean
                        partRows:
                          description: "A part ends with the page that reaches this many rows. Default: 1000000."
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        naming:
                          description: "How fields are named in JSON. Default: asIs."
                          type: string
                          enum:
                            - asIs
                            - camelCase
                        shape:
                          description: "Whether a row in JSON is an object or an array. Default: object."
                          type: string
                          enum:
                            - object
                            - tuple
                        keyBy:
                          description: Write each row in JSON as {key, value}, with these fields as the key.
                          maxItems: 100
                          minItems: 1
                          type: array
                          items:
                            description: A field.
                            minLength: 1
                            maxLength: 256
                            type: string
                        csv:
                          description: How CSV is written.
                          type: object
                          properties:
                            delimiter:
                              description: "The character between values. Default: a comma; for .tsv, a tab."
                              pattern: ^[\t -/:-@\[\]-`{-~]$
                              maxLength: 253
                              type: string
                            quote:
                              description: 'The character around a value. Default: ".'
                              pattern: ^[!-/:-@\[\]-`{-~]$
                              maxLength: 253
                              type: string
                            escape:
                              description: 'How a quote is written within quotes: doubled, or after a backslash. Default: ".'
                              type: string
                              enum:
                                - '"'
                                - \
                            header:
                              description: "Whether each part starts with the names of the fields. Default: true."
                              type: boolean
                            nullValue:
                              description: "The text that, without quotes, stands for null. Default: no text at all."
                              maxLength: 256
                              type: string
                            forSpreadsheet:
                              description: "Put an apostrophe before text that a spreadsheet would take for a formula. Default: false, which is exact."
                              type: boolean
                        parquet:
                          description: How Parquet is written.
                          type: object
                          properties:
                            forSpark:
                              description: "Write uuid, timeuuid and time as strings: Spark refuses their Parquet types. Default: false."
                              type: boolean
                        s3:
                          description: How to reach an s3:// url.
                          type: object
                          properties:
                            endpoint:
                              description: "The server. Default: Amazon's; for gs://, Google's."
                              pattern: ^https?://[^\s@]+$
                              maxLength: 253
                              type: string
                            region:
                              description: "Default: AWS_REGION, else us-east-1; for gs://, auto."
                              minLength: 1
                              maxLength: 256
                              type: string
                            pathStyle:
                              description: "Put the bucket in the path instead of the host name. Default: true with endpoint."
                              type: boolean
                            secretName:
                              description: "A Secret with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and perhaps AWS_SESSION_TOKEN. Default: the AWS SDK's own chain."
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                    columns:
                      description: "The columns to write. Default: every field, by name."
                      maxItems: 1000
                      minItems: 1
                      type: array
                      items:
                        description: One column to write.
                        type: object
                        required:
                          - name
                        properties:
                          name:
                            description: The column's name in the target table.
                            minLength: 1
                            maxLength: 256
                            type: string
                          from:
                            description: "The field to take the value from. Default: the field of the column's name."
                            minLength: 1
                            maxLength: 1024
                            type: string
                          value:
                            description: A constant. Quote it unless it is a plain number for a number column, or a boolean.
                            x-kubernetes-preserve-unknown-fields: true
                          expr:
                            description: A SQL expression over the fields. "NULL" gives a null.
                            minLength: 1
                            maxLength: 65536
                            type: string
                          modifier:
                            description: "What to do with a collection or counter. add is another name for append. Default: overwrite."
                            type: string
                            enum:
                              - overwrite
                              - append
                              - add
                              - prepend
                              - remove
                          type:
                            description: "The column's CQL type, for create or files. Default: the field's type."
                            minLength: 1
                            maxLength: 4096
                            type: string
                        allOf:
                          - not:
                              anyOf:
                                - required:
                                    - from
                                    - value
                                - required:
                                    - from
                                    - expr
                                - required:
                                    - value
                                    - expr
                    includeUnlisted:
                      description: "With columns: also write the remaining fields, by name. Default: false."
                      type: boolean
                    ttl:
                      description: "The TTL of the written cells. Default: the table's default; in place, preserve."
                      type: object
                      properties:
                        value:
                          description: The same TTL for every cell. 0 means no expiry.
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        from:
                          description: A field that holds each row's TTL in seconds. A null gives the table's default.
                          minLength: 1
                          maxLength: 1024
                          type: string
                        expr:
                          description: A SQL expression that gives what from would.
                          minLength: 1
                          maxLength: 65536
                          type: string
                        preserve:
                          description: True gives each cell the remaining TTL of its source cell.
                          type: boolean
                        since:
                          description: Count value, from or expr since each cell's writetime instead of now.
                          type: string
                          enum:
                            - writetime
                      x-kubernetes-validations:
                        - rule: "(has(self.value) ? 1 : 0) + (has(self.from) ? 1 : 0) + (has(self.expr) ? 1 : 0) + (has(self.preserve) ? 1 : 0) == 1"
                          message: set exactly one of value, from, expr, preserve
                        - rule: "(has(self.since) ? 1 : 0) + (has(self.preserve) ? 1 : 0) <= 1"
                          message: set at most one of since, preserve
                    writetime:
                      description: "The timestamp of the written cells. Default: the time of the write; in place, the start of the run."
                      type: object
                      properties:
                        value:
                          description: "The same timestamp for every cell: microseconds since 1970, or an RFC 3339 time."
                          pattern: ^(-?[0-9]{1,19}|[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,6})?([Zz]|[+-][0-9]{2}:[0-9]{2}))$
                          x-kubernetes-int-or-string: true
                        from:
                          description: "A field that holds each row's timestamp: a timestamp, or microseconds. A null gives the time of the write."
                          minLength: 1
                          maxLength: 1024
                          type: string
                        expr:
                          description: A SQL expression that gives what from would.
                          minLength: 1
                          maxLength: 65536
                          type: string
                        preserve:
                          description: True gives each cell the timestamp of its source cell.
                          type: boolean
                        fallback:
                          description: "With preserve: the timestamp of cells whose own cannot be read, in the formats of value. Default: they replace nothing that may be newer."
                          pattern: ^(-?[0-9]{1,19}|[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,6})?([Zz]|[+-][0-9]{2}:[0-9]{2}))$
                          x-kubernetes-int-or-string: true
                        offset:
                          description: "Microseconds to add. Default: 0."
                          minimum: -9007199254740991
                          maximum: 9007199254740991
                          type: integer
                      x-kubernetes-validations:
                        - rule: "(has(self.value) ? 1 : 0) + (has(self.from) ? 1 : 0) + (has(self.expr) ? 1 : 0) + (has(self.preserve) ? 1 : 0) == 1"
                          message: set exactly one of value, from, expr, preserve
                    nulls:
                      description: "skip leaves the target's cell and writes no tombstone; delete clears it. Default: skip."
                      type: string
                      enum:
                        - skip
                        - delete
                    tombstones:
                      description: "With source.sstables: copy also sends the backup's deletes, each at its own timestamp. Default: skip."
                      type: string
                      enum:
                        - skip
                        - copy
                    ifNotExists:
                      description: "Write only rows that the target lacks, and count the others as notApplied. Default: false."
                      type: boolean
                    exclusive:
                      description: "Says that nothing else writes the target during the job. Needed to overwrite a non-frozen list in place. Spares a copy into an empty table the read of each row. Default: false."
                      type: boolean
                    deleteExtra:
                      description: "Lets a repair delete the rows that only the target has. Default: false."
                      type: boolean
                    create:
                      description: Create the table if it is missing.
                      type: object
                      properties:
                        like:
                          description: Also carry the source table's options, masks and indexes, and the materialized views of source.tables. Indexes and views are made after the data.
                          type: string
                          enum:
                            - source
                        keyspace:
                          description: Create the keyspace too, if it is missing.
                          type: object
                          required:
                            - replication
                          properties:
                            replication:
                              description: "As in CQL, such as {class: NetworkTopologyStrategy, datacenter1: 3}."
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                        partitionKey:
                          description: "Default: the source's key if all of it is mapped, else the first column."
                          maxItems: 100
                          minItems: 1
                          type: array
                          items:
                            description: A column.
                            minLength: 1
                            maxLength: 256
                            type: string
                        clusteringKey:
                          description: The clustering columns, in order.
                          maxItems: 100
                          type: array
                          items:
                            description: A clustering column.
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                description: The column's name.
                                minLength: 1
                                maxLength: 256
                                type: string
                              order:
                                description: "Default: asc."
                                type: string
                                enum:
                                  - asc
                                  - desc
                                  - ASC
                                  - DESC
                        extraColumns:
                          description: Columns that the job does not write.
                          maxItems: 1000
                          type: array
                          items:
                            description: A column.
                            type: object
                            required:
                              - name
                              - type
                            properties:
                              name:
                                description: The column's name.
                                minLength: 1
                                maxLength: 256
                                type: string
                              type:
                                description: Its CQL type.
                                minLength: 1
                                maxLength: 4096
                                type: string
                        options:
                          description: CQL table options by name, such as default_time_to_live or compaction. They win over like.
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                    consistency:
                      description: "Default: LOCAL_QUORUM."
                      type: string
                      enum:
                        - ONE
                        - TWO
                        - THREE
                        - QUORUM
                        - ALL
                        - LOCAL_ONE
                        - LOCAL_QUORUM
                        - EACH_QUORUM
                    batch:
                      description: Upper bounds for a batch. A batch of several partitions also stays under the server's warning thresholds.
                      type: object
                      properties:
                        rows:
                          description: "The most target rows. Default: 100."
                          minimum: 1
                          maximum: 10000
                          type: integer
                        bytes:
                          description: "The most bytes; a larger row goes alone. Default: 131072."
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    concurrency:
                      description: "The most write requests in flight, per executor. Default: 32, and up to 1024 for a distant target."
                      minimum: 1
                      maximum: 1024
                      type: integer
                action:
                  description: "delete removes whole rows; if target.columns lists other columns too, only those cells; if it lists only a prefix of the key, all under it. verify compares what a write would give with the target, and repair also fixes it. Default: write."
                  type: string
                  enum:
                    - write
                    - delete
                    - count
                    - verify
                    - repair
                verifyAfter:
                  description: "Verify once the write is done, and fail if the target differs. Default: false."
                  type: boolean
                before:
                  description: CQL to run first, in order, on the target's connection. Only for a real write or delete.
                  maxItems: 100
                  type: array
                  items:
                    description: One CQL statement.
                    minLength: 1
                    maxLength: 65536
                    type: string
                after:
                  description: CQL to run last, in order, on the target's connection. Only for a real write or delete.
                  maxItems: 100
                  type: array
                  items:
                    description: One CQL statement.
                    minLength: 1
                    maxLength: 65536
                    type: string
                dryRun:
                  description: "Read, map and count; change nothing. Default: false."
                  type: boolean
                planOnly:
                  description: "Only plan, change nothing, and keep the report for kubectl cassjob result. kubectl cassjob plan sets it. Default: false."
                  type: boolean
                keepResult:
                  description: "For a query with no target: keep up to 1 MiB of its rows in the cluster, for kubectl cassjob result. Default: false."
                  type: boolean
                badRows:
                  description: What to do with rows that cannot be written.
                  type: object
                  properties:
                    limit:
                      description: "How many the whole job may have before it fails: a count, or a percentage of the rows read. Default: 0."
                      pattern: ^(100|[0-9]{1,2}(\.[0-9]{1,6})?)%$
                      minimum: 0
                      x-kubernetes-int-or-string: true
                    table:
                      description: Keep them in this table, on the target's connection. It is created if missing.
                      pattern: ^\w+\.\w+$
                      maxLength: 253
                      type: string
                    files:
                      description: Keep them in files that can be corrected and loaded.
                      type: object
                      required:
                        - url
                      properties:
                        url:
                          description: A folder, as a path, s3://bucket/prefix or gs://bucket/prefix. Each run has its own folder in it.
                          minLength: 1
                          maxLength: 4096
                          type: string
                        s3:
                          description: How to reach an s3:// url.
                          type: object
                          properties:
                            endpoint:
                              description: "The server. Default: Amazon's; for gs://, Google's."
                              pattern: ^https?://[^\s@]+$
                              maxLength: 253
                              type: string
                            region:
                              description: "Default: AWS_REGION, else us-east-1; for gs://, auto."
                              minLength: 1
                              maxLength: 256
                              type: string
                            pathStyle:
                              description: "Put the bucket in the path instead of the host name. Default: true with endpoint."
                              type: boolean
                            secretName:
                              description: "A Secret with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and perhaps AWS_SESSION_TOKEN. Default: the AWS SDK's own chain."
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              maxLength: 253
                              type: string
                  x-kubernetes-validations:
                    - rule: "(has(self.table) ? 1 : 0) + (has(self.files) ? 1 : 0) <= 1"
                      message: set at most one of table, files
                onDoubt:
                  description: "What to do when cassjob cannot tell whether a write that is not idempotent was applied. Default: fail."
                  type: string
                  enum:
                    - fail
                    - retry
                    - skip
                rateLimit:
                  description: "Limits on reading, for the whole job. Default: none."
                  type: object
                  properties:
                    rowsPerSecond:
                      description: Source rows a second.
                      minimum: 1
                      maximum: 2147483647
                      type: integer
                    bytesPerSecond:
                      description: Source bytes a second.
                      minimum: 1
                      maximum: 9007199254740991
                      type: integer
                pace:
                  description: "How far the job gives way to a cluster's other clients. gentle puts their latency first, balanced takes at most about twice the idle time, and full backs off only from overload. Default: balanced, unless rateLimit sets the pace."
                  type: string
                  enum:
                    - gentle
                    - balanced
                    - full
                runId:
                  description: Any string. Changing it starts a new run.
                  maxLength: 256
                  type: string
                history:
                  description: "Record the run in the target cluster, so that it runs once even if the job is created again. Only for a job that changes a table. Default: the chart's history.table, else none."
                  type: object
                  properties:
                    table:
                      description: "The history table, on the target's connection. It is created if missing. Required, except with enabled: false."
                      pattern: ^\w+\.\w+$
                      maxLength: 253
                      type: string
                    enabled:
                      description: "False turns the history off for this job, the chart's too. Default: true."
                      type: boolean
                suspend:
                  description: "Stop the executors and keep the progress. Default: false."
                  type: boolean
                activeDeadlineSeconds:
                  description: "Fail the job once it has been active this long. Default: no deadline."
                  minimum: 1
                  maximum: 2147483647
                  type: integer
                backoffLimit:
                  description: "How often in a row one executor may fail before the job does. Evictions do not count, and progress resets it. Default: 6."
                  minimum: 0
                  maximum: 2147483647
                  type: integer
                dependsOn:
                  description: Jobs in this namespace that must have succeeded, at their current generation and not as a dry run, before a run starts.
                  maxItems: 100
                  type: array
                  items:
                    description: A job to wait for.
                    type: object
                    required:
                      - name
                    properties:
                      name:
                        description: The job's name.
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        maxLength: 253
                        type: string
                      runId:
                        description: The runId it must have succeeded with.
                        maxLength: 256
                        type: string
                keepPodsFor:
                  description: "How long finished pods stay, for their logs. Default: 1h."
                  pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                  minimum: 0
                  x-kubernetes-int-or-string: true
                executors:
                  description: "The pods that do the work. Default: one per Cassandra host that has work."
                  type: object
                  properties:
                    perHost:
                      description: "Executors per Cassandra host. It is read when a run is planned. Default: 1."
                      minimum: 1
                      maximum: 16
                      type: integer
                    max:
                      description: "The most executors at once. Default: no limit."
                      minimum: 1
                      maximum: 2147483647
                      type: integer
                    resources:
                      description: Each executor's resources. A resource named here replaces the chart's request and limit for it.
                      type: object
                      properties:
                        requests:
                          description: As on a container.
                          type: object
                          additionalProperties:
                            description: A Kubernetes quantity.
                            pattern: ^[0-9]+(\.[0-9]+)?([KMGTPE]i|[mkMGTPE])?$
                            minimum: 0
                            x-kubernetes-int-or-string: true
                          maxProperties: 100
                        limits:
                          description: As on a container.
                          type: object
                          additionalProperties:
                            description: A Kubernetes quantity.
                            pattern: ^[0-9]+(\.[0-9]+)?([KMGTPE]i|[mkMGTPE])?$
                            minimum: 0
                            x-kubernetes-int-or-string: true
                          maxProperties: 100
                    podTemplate:
                      description: "Additions to the pods. Allowed: metadata.labels and annotations; spec.volumes (no hostPath), tolerations, nodeSelector, priorityClassName, imagePullSecrets and serviceAccountName (if the chart permits it); env and volumeMounts of the container named executor."
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    placement:
                      description: Where executors run.
                      type: object
                      properties:
                        mode:
                          description: "prefer: the host's node, after wait its zone, then anywhere. require: only the host's node. none: anywhere. Default: prefer."
                          type: string
                          enum:
                            - prefer
                            - require
                            - none
                        near:
                          description: "Whose hosts to sit beside. Default: source, or target when the source is no table."
                          type: string
                          enum:
                            - source
                            - target
                        wait:
                          description: "How long prefer waits for room at each step. Default: 2m."
                          pattern: ^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$
                          minimum: 0
                          x-kubernetes-int-or-string: true
                        nodes:
                          description: Node names by Cassandra address, for hosts that cannot be found.
                          type: object
                          additionalProperties:
                            description: A node.
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            maxLength: 253
                            type: string
                          maxProperties: 1000
            status:
              description: How the job is doing.
              type: object
              properties:
                phase:
                  description: The phase of the job.
                  type: string
                  enum:
                    - Pending
                    - Planning
                    - Running
                    - Suspended
                    - Succeeded
                    - Failed
                message:
                  description: The state, in a sentence.
                  type: string
                observedGeneration:
                  description: The generation that this status is about.
                  default: -1
                  type: integer
                observedRetry:
                  description: The value of the cassjob.dev/retry annotation that this status is about.
                  type: string
                conditions:
                  description: The state, for tools.
                  maxItems: 100
                  type: array
                  items:
                    description: A standard Kubernetes condition.
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        description: Ready, Reconciling, Stalled, Suspended, Complete or Failed.
                        type: string
                      status:
                        description: Whether the condition holds.
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                      reason:
                        description: The cause, in one word.
                        type: string
                      message:
                        description: The cause, in a sentence.
                        type: string
                      lastTransitionTime:
                        description: When status last changed.
                        format: date-time
                        type: string
                      observedGeneration:
                        description: The generation that the condition is about.
                        minimum: 0
                        type: integer
                run:
                  description: The current run.
                  type: object
                  required:
                    - id
                    - fingerprint
                  properties:
                    id:
                      description: Names the run's shards and pods.
                      type: string
                    fingerprint:
                      description: A digest of the work. When it changes, a new run starts.
                      type: string
                    stage:
                      description: The last stage whose shards have all been made.
                      type: string
                      enum:
                        - plan
                        - work
                        - finish
                    activeSince:
                      description: When the run last started or resumed. activeDeadlineSeconds counts from here.
                      format: date-time
                      type: string
                    success:
                      description: Set once the run has succeeded, so that no later edit takes that back.
                      type: object
                      required:
                        - reason
                        - message
                      properties:
                        reason:
                          description: Succeeded, CompletedWithErrors or AlreadyDone.
                          type: string
                        message:
                          description: The result, in a sentence.
                          type: string
                    guard:
                      description: Set once writes that are not idempotent have been made.
                      type: object
                      required:
                        - runId
                      properties:
                        runId:
                          description: The runId that made them. Another writing run needs another.
                          type: string
                history:
                  description: The history table that records the run. Absent if it was planned without one.
                  type: string
                source:
                  description: The source, for kubectl get.
                  type: string
                target:
                  description: The target, for kubectl get.
                  type: string
                progress:
                  description: The share of the token ranges or files that is done, from 0 to 100. It runs ahead where a few partitions hold most rows.
                  minimum: 0
                  maximum: 100
                  type: integer
                rowsPerSecond:
                  description: "Rows read a second: the recent rate while running, and the average once finished."
                  minimum: 0
                  type: integer
                limitedBy:
                  description: What bounds most executors now. cpu is the executor's own. Absent while none is at work.
                  type: string
                  enum:
                    - source
                    - target
                    - cpu
                    - rateLimit
                    - pace
                startTime:
                  description: When the run started.
                  format: date-time
                  type: string
                completionTime:
                  description: When the run ended.
                  format: date-time
                  type: string
                estimatedCompletionTime:
                  description: When the run should end, at its current rate.
                  format: date-time
                  type: string
                warnings:
                  description: Warnings from planning and running.
                  maxItems: 100
                  type: array
                  items:
                    description: Something that may not be what you meant.
                    type: object
                    required:
                      - reason
                      - message
                    properties:
                      reason:
                        description: The kind of warning, in one word.
                        type: string
                      message:
                        description: What was found, and what to do.
                        type: string
                      count:
                        description: How many rows, cells or values it is about, where they are counted.
                        minimum: 0
                        type: integer
                rows:
                  description: Rows, up to the last checkpoints.
                  type: object
                  required:
                    - read
                    - filtered
                    - written
                    - bad
                    - notApplied
                    - doubtful
                  properties:
                    read:
                      description: Read from the source.
                      minimum: 0
                      type: integer
                    filtered:
                      description: Left out by the filter, a required lookup or the plugin, or with nothing to write.
                      minimum: 0
                      type: integer
                    written:
                      description: Written to the target, or deleted from it.
                      minimum: 0
                      type: integer
                    bad:
                      description: Could not be written.
                      minimum: 0
                      type: integer
                    notApplied:
                      description: Not written under ifNotExists, because the row existed; or not deleted, as a warning explains.
                      minimum: 0
                      type: integer
                    doubtful:
                      description: May have been written twice, or not at all.
                      minimum: 0
                      type: integer
                count:
                  description: "The result of action: count, once it has succeeded: the rows read that were neither filtered nor bad."
                  minimum: 0
                  type: integer
                executors:
                  description: The executors of the run.
                  type: object
                  required:
                    - total
                    - running
                    - done
                    - pinned
                  properties:
                    total:
                      description: How many the work was split into.
                      minimum: 0
                      type: integer
                    running:
                      description: Running now.
                      minimum: 0
                      type: integer
                    done:
                      description: Finished.
                      minimum: 0
                      type: integer
                    pinned:
                      description: Placed on the node of their Cassandra host.
                      minimum: 0
                      type: integer
                    inZone:
                      description: Placed in their host's zone, because its node could not take them.
                      minimum: 0
                      type: integer
                    anywhere:
                      description: Placed anywhere, because neither the node nor the zone could take them.
                      minimum: 0
                      type: integer
                    hostNotFound:
                      description: Placed anywhere, because their host was not found in this Kubernetes cluster.
                      minimum: 0
                      type: integer
                tables:
                  description: Progress by source table, for a job with several.
                  maxItems: 1000
                  type: array
                  items:
                    description: One source table.
                    type: object
                    required:
                      - name
                      - progress
                      - read
                      - written
                      - done
                    properties:
                      name:
                        description: The table's name.
                        type: string
                      progress:
                        description: From 0 to 100.
                        minimum: 0
                        maximum: 100
                        type: integer
                      read:
                        description: Rows read.
                        minimum: 0
                        type: integer
                      written:
                        description: Rows written.
                        minimum: 0
                        type: integer
                      done:
                        description: Whether all of it is done.
                        type: boolean
                failingRanges:
                  description: The first token ranges that keep failing.
                  maxItems: 100
                  type: array
                  items:
                    description: A token range.
                    type: object
                    required:
                      - range
                      - message
                    properties:
                      range:
                        description: Its table and bounds.
                        type: string
                      message:
                        description: The server's reason.
                        type: string
                firstBadRows:
                  description: The first bad rows.
                  maxItems: 100
                  type: array
                  items:
                    description: A row.
                    type: object
                    required:
                      - row
                      - message
                    properties:
                      row:
                        description: Its key or position.
                        type: string
                      message:
                        description: What is wrong with it.
                        type: string
                differences:
                  description: What verifying or repairing has found, in rows.
                  type: object
                  required:
                    - missing
                    - different
                    - extra
                    - repaired
                  properties:
                    missing:
                      description: The target lacks them.
                      minimum: 0
                      type: integer
                    different:
                      description: The target holds other cells for them.
                      minimum: 0
                      type: integer
                    extra:
                      description: Only the target has them.
                      minimum: 0
                      type: integer
                    repaired:
                      description: Of all these, how many are right now.
                      minimum: 0
                      type: integer
                firstDifferences:
                  description: The first rows that differ.
                  maxItems: 100
                  type: array
                  items:
                    description: A row.
                    type: object
                    required:
                      - row
                      - message
                    properties:
                      row:
                        description: Its key or position.
                        type: string
                      message:
                        description: What is wrong with it.
                        type: string
              default:
                observedGeneration: -1
