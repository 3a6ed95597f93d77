package org.pocketroute;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BooleanSupplier;

/**
 * An open map, which answers with OSRM's JSON. Threads may share it. A request blocks, so keep it
 * off an app's main thread. pocketroute.h has the limits, and explains each option.
 */
public final class RoadMap implements AutoCloseable {
    static {
        System.loadLibrary("pocketroute_jni");
    }

    /** Why a call failed. */
    public static final class Failure extends IOException {
        private static final long serialVersionUID = 1;
        public static final int NO_ROUTE = 1, BAD_INPUT = 2, DAMAGED = 3, STORAGE_FAILED = 4,
                                CANCELLED = 130;
        public final int status;

        Failure(int status, byte[] message, Throwable cause) {
            super(new String(message, StandardCharsets.UTF_8), cause);
            this.status = status;
        }
    }

    /** A position in degrees, and perhaps the direction of travel there. */
    public static final class Place {
        public final double lat, lon, heading;

        public Place(double lat, double lon) {
            this(lat, lon, -1);
        }

        public Place(double lat, double lon, double heading) {
            this.lat = lat;
            this.lon = lon;
            this.heading = heading;
        }
    }

    /** A map's files that never change, such as uncompressed assets. */
    public interface Assets {
        /**
         * Returns a direct buffer with just a file, as FileChannel.map gives; or null if there is
         * none.
         */
        ByteBuffer open(String name) throws IOException;
    }

    /** The fields of pr_open_options. 0 and null are the defaults. */
    public static final class OpenOptions {
        public long memory, cache, blockSize;
        public int threads;
        public Assets assets;
    }

    /** The fields of pr_options. 0, false and null are the defaults. */
    public static final class Options {
        public static final int STRAIGHT_ALWAYS = 1, STRAIGHT_NEVER = 2;
        public static final int OMIT_STEPS = 1, OMIT_BANNERS = 2, OMIT_VOICE = 4,
                                OMIT_WAYPOINTS = 8;
        public static final int OVERVIEW_SIMPLIFIED = 1, OVERVIEW_NONE = 2, POLYLINE5 = 1,
                                GEOJSON = 2;
        public static final int ANNOTATE_DATASOURCES = 1, ANNOTATE_WEIGHT = 2, ANNOTATE_NODES = 4;
        public static final int ANNOTATE_DISTANCE = 8, ANNOTATE_DURATION = 16, ANNOTATE_SPEED = 32;
        public static final int ANNOTATE_CONGESTION = 64, ANNOTATE_CONGESTION_NUMERIC = 128;
        public static final int ANNOTATE_MAXSPEED = 256, ANNOTATE_HEIGHTS = 512;
        public double radiusM, headingRange;
        public BooleanSupplier isCancelled;
        public int omit, alternatives, continueStraight, overview, geometry, annotations;
        public boolean passVias, imperial;
        public String language;
    }

    private static final int ROUTE = 0, NEAREST = 1, TABLE = 2;
    private final ReadWriteLock closing = new ReentrantReadWriteLock();
    private long handle;

    public RoadMap(String path) throws Failure {
        this(path, new OpenOptions());
    }

    public RoadMap(String path, OpenOptions options) throws Failure {
        handle = open(text(path), options.memory, options.cache, options.blockSize, options.threads,
            options.assets);
    }

    public String route(String metric, List<Place> places) throws Failure {
        return route(metric, places, new Options());
    }

    public String route(String metric, List<Place> places, Options options) throws Failure {
        return ask(ROUTE, metric, places, null, 0, options);
    }

    public String nearest(String metric, Place place, int count, Options options) throws Failure {
        return ask(NEAREST, metric, Arrays.asList(place), null, count, options);
    }

    public String table(String metric, List<Place> sources, List<Place> targets, Options options)
        throws Failure {
        return ask(TABLE, metric, sources, targets, 0, options);
    }

    /** Waits for the requests under way. Later ones fail. */
    @Override
    public void close() {
        Lock lock = closing.writeLock();
        lock.lock();
        try {
            close(handle);
            handle = 0;
        } finally {
            lock.unlock();
        }
    }

    private String ask(int service, String metric, List<Place> places, List<Place> targets,
        int count, Options given) throws Failure {
        int[] whole = {
            given.omit,
            given.alternatives,
            given.continueStraight,
            given.passVias ? 1 : 0,
            given.overview,
            given.geometry,
            given.annotations,
            given.imperial ? 1 : 0,
        };
        Lock lock = closing.readLock();
        lock.lock();
        try {
            if (handle == 0)
                throw new Failure(
                    Failure.BAD_INPUT, "the map is closed".getBytes(StandardCharsets.UTF_8), null);
            byte[] json = ask(handle, service, text(metric), numbers(places), numbers(targets),
                count, given.radiusM, given.headingRange, whole, text(given.language),
                given.isCancelled);
            return new String(json, StandardCharsets.UTF_8);
        } finally {
            lock.unlock();
        }
    }

    /** JNI's own strings are not UTF-8, so text crosses as bytes that end with a zero. */
    private static byte[] text(String text) {
        return text == null ? null
                            : (text.replace('\0', '\1') + '\0').getBytes(StandardCharsets.UTF_8);
    }

    private static double[] numbers(List<Place> places) {
        if (places == null)
            return null;
        double[] numbers = new double[3 * places.size()];
        int at = 0;
        for (Place place : places) {
            numbers[at++] = place.lat;
            numbers[at++] = place.lon;
            numbers[at++] = place.heading;
        }
        return numbers;
    }

    private static native long open(byte[] path, long memory, long cache, long blockSize,
        int threads, Assets assets) throws Failure;

    private static native void close(long handle);

    private static native byte[] ask(long handle, int service, byte[] metric, double[] places,
        double[] targets, int count, double radiusM, double headingRange, int[] whole,
        byte[] language, BooleanSupplier isCancelled) throws Failure;
}
