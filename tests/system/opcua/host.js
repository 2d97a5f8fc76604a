// SPDX-License-Identifier: MIT OR GPL-2.0-only
// node-opcua-client behind a line protocol, so that one process can serve all tests.
//
// Each input line is {id, op, ...arguments}, and is answered by {id, result} or {id, error}.
// Requests run side by side. Octets are hex, times are milliseconds since 1970.
"use strict";

const fs = require("fs");
const path = require("path");
const readline = require("readline");

// The library logs to standard output, which carries the answers.
const answer = (message) => process.stdout.write(JSON.stringify(message) + "\n");
console.log = console.error;

const ua = require("node-opcua-client");
const { OPCUACertificateManager } = require("node-opcua-certificate-manager");

const folder = process.argv[2];
const manager = new OPCUACertificateManager({
    rootFolder: path.join(folder, "pki"),
    automaticallyAcceptUnknownCertificate: true,
});
const sessions = new Map();
const watches = new Map();
let lastHandle = 0;

function plain(value) {
    if (value === null || value === undefined) return null;
    if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
    if (value instanceof Date) return value.getTime();
    if (value instanceof ua.NodeId) return value.toString();
    if (value instanceof ua.LocalizedText) return value.text ?? "";
    if (value instanceof ua.QualifiedName) return `${value.namespaceIndex}:${value.name}`;
    if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value, plain);
    if (typeof value !== "object") return value;
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plain(member)]));
}

function variant([type, value]) {
    if (type === "Byte[]") {
        return { dataType: "Byte", arrayType: ua.VariantArrayType.Array, value: Buffer.from(value, "hex") };
    }
    return { dataType: type, value: type === "ByteString" ? Buffer.from(value, "hex") : value };
}

function dataValue(data) {
    return {
        status: data.statusCode.name,
        type: ua.DataType[data.value.dataType],
        value: plain(data.value.value),
        time: plain(data.sourceTimestamp),
    };
}

function newClient({ identity, policy, mode }) {
    return ua.OPCUAClient.create({
        applicationName: identity,
        applicationUri: `urn:test:${identity}`,
        certificateFile: path.join(folder, `${identity}.pem`),
        privateKeyFile: path.join(folder, "key.pem"),
        clientCertificateManager: manager,
        securityPolicy: ua.SecurityPolicy[policy],
        securityMode: ua.MessageSecurityMode[mode],
        endpointMustExist: false,
        connectionStrategy: { maxRetry: 0 },
        requestedSessionTimeout: 600000,
        defaultTransactionTimeout: 120000,
    });
}

async function newSession(client, { user, password }) {
    const identity = user ? { type: ua.UserTokenType.UserName, userName: user, password } : undefined;
    const session = await client.createSession(identity);

    sessions.set(++lastHandle, { client, session });
    return lastHandle;
}

function transact(session, message) {
    return new Promise((resolve, reject) => {
        session.performMessageTransaction(message, (error, response) => (error ? reject(error) : resolve(response)));
    });
}

const operations = {
    async endpoints(request) {
        const client = newClient({ identity: "host", policy: "None", mode: "None" });

        try {
            await client.connect(request.url);
            return (await client.getEndpoints()).map((endpoint) => ({
                policy: endpoint.securityPolicyUri.split("#")[1],
                mode: ua.MessageSecurityMode[endpoint.securityMode],
                tokens: (endpoint.userIdentityTokens ?? []).map((token) => ua.UserTokenType[token.tokenType]),
                certificate: plain(endpoint.serverCertificate),
            }));
        } finally {
            await client.disconnect();
        }
    },

    async connect(request) {
        const client = newClient(request);

        try {
            await client.connect(request.url);
            return await newSession(client, request);
        } catch (error) {
            await client.disconnect();
            throw error;
        }
    },

    // A second session on the same secure channel.
    sibling: (request, { client }) => newSession(client, request),

    // Takes the session over to a new connection. The old one stays open, under a new handle.
    async move(request, { client, session }) {
        const next = newClient(request);

        await next.connect(request.url);
        await next.reactivateSession(session);
        sessions.set(request.session, { client: next, session });
        sessions.set(++lastHandle, { client, session });
        return lastHandle;
    },

    async close(request, { client, session } = {}) {
        if (!sessions.delete(request.session)) return;
        await session.close().catch(() => {});
        if (![...sessions.values()].some((other) => other.client === client)) await client.disconnect();
    },

    async read(request, { session }) {
        const attributeId = ua.AttributeIds[request.attribute];
        const nodes = request.nodes.map((nodeId) => ({ nodeId, attributeId }));

        return (await session.read(nodes, request.max_age)).map(dataValue);
    },

    async write(request, { session }) {
        const attributeId = ua.AttributeIds.Value;
        const values = request.values.map(([nodeId, v]) => ({ nodeId, attributeId, value: { value: variant(v) } }));

        return (await session.write(values)).map((status) => status.name);
    },

    async browse(request, { session }) {
        const browseDirection = request.inverse ? ua.BrowseDirection.Inverse : ua.BrowseDirection.Forward;
        const description = { nodeId: request.node, browseDirection, includeSubtypes: true, resultMask: 63 };
        let result = await session.browse(description);
        const references = result.references ?? [];

        while (result.continuationPoint?.length) {
            result = await session.browseNext(result.continuationPoint, false);
            references.push(...result.references);
        }
        if (!result.statusCode.isGood()) throw new Error(result.statusCode.name);
        return references.map((reference) => ({
            reference: plain(reference.referenceTypeId),
            node: plain(reference.nodeId),
            name: plain(reference.browseName),
            label: plain(reference.displayName),
            class: ua.NodeClass[reference.nodeClass],
            type: plain(reference.typeDefinition),
        }));
    },

    async translate(request, { session }) {
        const result = await session.translateBrowsePath(ua.makeBrowsePath(request.node, request.path));

        if (!result.statusCode.isGood()) throw new Error(result.statusCode.name);
        return plain(result.targets[0].targetId);
    },

    async call(request, entry) {
        const inputArguments = request.inputs.map(variant);
        const methodsToCall = [{ objectId: request.object, methodId: request.method, inputArguments }];

        entry.lastCall = new ua.CallRequest({ methodsToCall });
        const [result] = (await transact(entry.session, entry.lastCall)).results;

        return {
            status: result.statusCode.name,
            inputs: (result.inputArgumentResults ?? []).map((status) => status.name),
            outputs: (result.outputArguments ?? []).map((output) => plain(output.value)),
        };
    },

    async cancel(request, { session, lastCall }) {
        const { requestHandle } = lastCall.requestHeader;

        return (await transact(session, new ua.CancelRequest({ requestHandle }))).cancelCount;
    },

    async subscribe(request, { session }) {
        const subscription = await session.createSubscription2({
            requestedPublishingInterval: 100,
            requestedLifetimeCount: 6000,
            requestedMaxKeepAliveCount: 20,
            publishingEnabled: true,
        });
        const item = ua.ClientMonitoredItem.create(
            subscription,
            { nodeId: request.node, attributeId: ua.AttributeIds.Value },
            { samplingInterval: 100, queueSize: 10 },
            ua.TimestampsToReturn.Both,
        );
        const changes = [];

        item.on("changed", (data) => changes.push(dataValue(data)));
        await new Promise((resolve, reject) => item.on("initialized", resolve).on("err", reject));
        watches.set(++lastHandle, { subscription, changes });
        return lastHandle;
    },

    changes: (request) => watches.get(request.watch).changes,

    async unsubscribe(request) {
        await watches.get(request.watch).subscription.terminate();
    },
};

async function serve(line) {
    const request = JSON.parse(line);

    try {
        const result = await operations[request.op](request, sessions.get(request.session));

        answer({ id: request.id, result: result ?? null });
    } catch (error) {
        answer({ id: request.id, error: String(error?.message ?? error) });
    }
}

async function main() {
    // With a key in place, the manager spends no time on making one.
    fs.mkdirSync(path.join(folder, "pki/own/private"), { recursive: true });
    fs.copyFileSync(path.join(folder, "key.pem"), path.join(folder, "pki/own/private/private_key.pem"));
    await manager.initialize();
    // All clients share it, and one whose server has died disposes of it twice.
    manager.dispose = async () => {};
    readline.createInterface({ input: process.stdin }).on("line", serve).on("close", () => process.exit(0));
}

main();
